# A fixed set of hosts, reached over ssh: `ray up cluster-configs/ssh-hosts.yaml`.
# Fill in the addresses and the user, and build the wheel first: `pip wheel --no-deps -w dist .`
# Each host needs the same Python as the driver, as `python3`.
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

setup_commands:
  - python3 -m pip install "$(ls ~/limette-dist/limette-*.whl)[cluster]"

head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
