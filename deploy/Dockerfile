# All three programs in one image. From the project's root:  docker build -f deploy/Dockerfile -t asi .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY asi asi
COPY onboard_emulator onboard_emulator
COPY hil hil
RUN python -m venv /opt/asi && /opt/asi/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/asi /opt/asi
RUN useradd --uid 10001 --no-create-home asi && install -d -o asi -g asi /data
ENV PATH=/opt/asi/bin:$PATH
USER 10001
WORKDIR /data
EXPOSE 8080
# Inside a container, loopback is out of reach. `docker run -p 127.0.0.1:8080:8080` decides who gets in.
CMD ["asi", "serve", "--http", "0.0.0.0:8080", "--data", "/data"]
