# Ray's autoscaler on AWS: `ray up cluster-configs/aws.yaml`. It needs `pip install boto3`.
# Build the image from kuberay/Dockerfile, push it where the instances can pull it, and put its name below.
# The cluster grows for the parts of a partitioned job. Other queries use the nodes that are there, so `min_workers` is
# their size. The autoscaler replaces spot instances that are taken away, and their work runs again elsewhere.
cluster_name: limette
max_workers: 8

provider:
  type: aws
  region: eu-west-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: registry.example.com/limette:0.2.0
  container_name: limette

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # It is kept for the driver and the coordinator.
    node_config:
      InstanceType: m6i.xlarge
  worker:
    min_workers: 4
    max_workers: 8
    resources: {}
    node_config:
      InstanceType: c6i.4xlarge
      InstanceMarketOptions: {MarketType: spot}

setup_commands: []

# Ray keeps several files open for each pair of workers, and the usual limit of 1,024 is too low for that.
head_start_ray_commands:
  - ray stop
  - ulimit -n "$(ulimit -Hn)"; ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n "$(ulimit -Hn)"; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
