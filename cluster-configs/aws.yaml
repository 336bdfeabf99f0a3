# Ray's autoscaler on AWS: `ray up cluster-configs/aws.yaml`. It needs `pip install boto3`.
# Build the image from kuberay/Dockerfile, push it where the instances can pull it, and put its name below.
# Limette's workers reserve no CPUs, so the size of the cluster is `min_workers`. The autoscaler replaces spot instances
# that are taken away, and their work runs again elsewhere.
cluster_name: limette
max_workers: 8

provider:
  type: aws
  region: eu-west-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: registry.example.com/limette:0.1.0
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

head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
