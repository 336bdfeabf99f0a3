# A fixed set of hosts, reached over ssh: `ray up cluster-configs/ssh-hosts.yaml`.
# Fill in the addresses and the user, and build the wheel first: `pip wheel --no-deps -w dist .`
# Each host needs the same Python as the driver, as `python3`, with its module `venv`.
# Ray's launcher takes a host for itself: it stops any other Ray there.
cluster_name: limette

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  ssh_user: limette

file_mounts:
  ~/limette-dist: ./dist

# Many systems refuse to install into their own Python, so Limette gets an environment. A wheel that has been built again
# has the same version, and pip would keep the old one unless it is forced.
setup_commands:
  - test -x ~/limette-env/bin/pip || python3 -m venv ~/limette-env
  - ~/limette-env/bin/pip install "$(ls -t ~/limette-dist/limette-*.whl | head -n 1)[cluster]"
  - ~/limette-env/bin/pip install --force-reinstall --no-deps "$(ls -t ~/limette-dist/limette-*.whl | head -n 1)"
  - grep -q limette-env ~/.bashrc || echo 'export PATH=~/limette-env/bin:$PATH' >> ~/.bashrc

# Ray keeps several files open for each pair of workers, and the usual limit of 1,024 is too low for that.
head_start_ray_commands:
  - ray stop
  - ulimit -n "$(ulimit -Hn)"; ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n "$(ulimit -Hn)"; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
