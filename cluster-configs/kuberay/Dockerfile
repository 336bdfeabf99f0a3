# From the project's root: docker build -f cluster-configs/kuberay/Dockerfile -t limette:0.2.0 .
# A driver that connects with ray:// needs the same minor version of Python.
ARG PYTHON=3.11

FROM python:${PYTHON} AS build
COPY . /source
RUN pip wheel --wheel-dir /wheels "/source[cluster]"

FROM python:${PYTHON}-slim
# KubeRay's probes use wget, and Ray's launcher uses rsync and ssh.
RUN apt-get update && apt-get install --yes --no-install-recommends wget rsync openssh-client \
    && rm -rf /var/lib/apt/lists/*
RUN --mount=from=build,source=/wheels,target=/wheels \
    pip install --no-index --find-links /wheels "$(ls /wheels/limette-*.whl)[cluster]"
RUN useradd --create-home --uid 1000 limette
USER 1000
WORKDIR /home/limette
ENV RAY_USAGE_STATS_ENABLED=0
