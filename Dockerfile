# Two images: Meander (the default), and with --target hbase a standalone HBase with its gateway.

FROM debian:12-slim AS build
RUN apt-get update && apt-get install --yes --no-install-recommends make
WORKDIR /source
COPY tools/install-packages tools/
COPY config/packages config/packages
RUN tools/install-packages build deb
COPY . .
RUN make deb

FROM debian:12-slim AS hbase
RUN apt-get update && apt-get install --yes --no-install-recommends curl
WORKDIR /source
COPY tools/install-packages tools/
COPY config/packages config/packages
RUN mkdir -p /usr/share/man/man1 && tools/install-packages java
COPY config/hbase-site.xml config/
COPY tests/hbase tests/hbase
RUN mv "$(tests/hbase/launch.py jars)" /opt/hbase && rm -rf /root/.m2 \
    && useradd --system hbase && install -d -o hbase /var/lib/hbase
ENV MEANDER_HBASE_JARS=/opt/hbase
USER hbase
VOLUME /var/lib/hbase
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=120s CMD ["curl", "-fsS", "http://127.0.0.1:8080/"]
CMD ["tests/hbase/launch.py", "run", "/var/lib/hbase", "--host", "0.0.0.0", "--port", "8080", "--hours", "0"]

FROM debian:12-slim AS meander
COPY --from=build /source/build/*.deb /tmp/
RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates curl /tmp/*.deb \
    && rm -rf /tmp/*.deb /var/lib/apt/lists/* && install -d -o meander /var/lib/meander
ENV MEANDER_STORE=/var/lib/meander/store MEANDER_LISTEN=0.0.0.0:8080
USER meander
VOLUME /var/lib/meander
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=30s CMD ["curl", "-fsS", "http://127.0.0.1:8080/health"]
ENTRYPOINT ["meander"]
CMD ["serve"]
