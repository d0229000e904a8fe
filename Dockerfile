# See docs/docker.md. A base that holds DOLFINx keeps it; any other gets environment.yml.
ARG BASE_IMAGE=debian:trixie-slim

FROM ${BASE_IMAGE} AS build
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates python3-venv tini

# The dependencies come before the source, so that a change of the source keeps their layer.
COPY environment.yml /opt/source/
COPY install /opt/source/install
COPY docker/install-dependencies.sh /opt/source/docker/
# A container has no graphics driver, so PyVista gets Mesa's, which draws on the processor.
RUN echo "  - mesa-llvmpipe" >>/opt/source/environment.yml \
    && sh /opt/source/docker/install-dependencies.sh /opt/c0ipg

COPY pyproject.toml README.md LICENSE c0ipg_dolfinx.pth /opt/source/
COPY c0ipg_dolfinx /opt/source/c0ipg_dolfinx
COPY docker /opt/source/docker
ENV PATH=/opt/c0ipg/bin:$PATH OMP_NUM_THREADS=1
RUN cd /opt/source && chmod -R a+rX . \
    && install docker/entrypoint.sh install/activate.sh /opt/c0ipg \
    && install /usr/bin/tini-static /opt/c0ipg/bin/tini \
    && python -m pip install --no-cache-dir . \
    && if [ -d /opt/c0ipg/conda-meta ]; then python docker/shrink.py; fi \
    && C0IPG_CACHE=/opt/c0ipg/share/c0ipg /opt/c0ipg/entrypoint.sh sh /opt/source/docker/compile-forms.sh

FROM ${BASE_IMAGE}
COPY --from=build /opt/c0ipg /opt/c0ipg
RUN mkdir -p /data && chmod 1777 /data
ENV PATH=/opt/c0ipg/bin:$PATH OMP_NUM_THREADS=1
WORKDIR /data
ENTRYPOINT ["/opt/c0ipg/entrypoint.sh"]
CMD ["--help"]
