# For the KubeRay operator. Push the image from the Dockerfile beside this, put its name below, and then:
#
#     kubectl create secret generic limette-token --from-literal=token="$(ray get-auth-token --generate)"
#     kubectl apply -f cluster-configs/kuberay/raycluster.yaml
#     kubectl port-forward service/limette-head-svc 8265 10001
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: limette
spec:
  rayVersion: "2.61.0"
  enableInTreeAutoscaling: true  # Without it, minReplicas and maxReplicas have no effect.
  autoscalerOptions:
    env: &token
      - name: RAY_AUTH_MODE
        value: token
      - name: RAY_AUTH_TOKEN
        valueFrom:
          secretKeyRef: {name: limette-token, key: token}
  headGroupSpec:
    rayStartParams:
      num-cpus: "0"  # It is kept for the driver and the coordinator.
    template:
      spec:
        containers:
          - name: head
            image: &image registry.example.com/limette:0.2.0
            env: *token
            ports:
              - {name: gcs-server, containerPort: 6379}
              - {name: dashboard, containerPort: 8265}
              - {name: client, containerPort: 10001}
            resources:
              limits: {cpu: "2", memory: 8Gi}
  workerGroupSpecs:
    - groupName: workers
      replicas: 4
      minReplicas: 1
      maxReplicas: 16
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: worker
              image: *image
              env: *token
              resources:
                limits: {cpu: "8", memory: 16Gi}
