FROM maven:3.9-eclipse-temurin-17 AS build
WORKDIR /src
COPY . .
RUN mvn -q -B -pl cli -am -Dmaven.test.skip package \
    && mkdir /opt/pgwarren \
    && tar -xzf cli/target/pgwarren-*.tar.gz -C /opt/pgwarren --strip-components=1

FROM eclipse-temurin:17-jre
# curl serves the health checks.
RUN apt-get update \
    && apt-get install -y --no-install-recommends curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --create-home pgwarren
COPY --from=build /opt/pgwarren /opt/pgwarren
ENV PATH=/opt/pgwarren/bin:$PATH
USER pgwarren
WORKDIR /home/pgwarren
ENTRYPOINT ["pgwarren"]
CMD ["--help"]
