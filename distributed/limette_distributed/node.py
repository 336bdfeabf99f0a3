"""`python -m limette_distributed.node`, which launchers run on each host."""

from limette_distributed.cluster.node import main

if __name__ == "__main__":
    main()
