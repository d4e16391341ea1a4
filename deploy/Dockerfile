# pylsl's wheel needs x86-64 and glibc 2.35 or later.
FROM python:3.12-slim-bookworm

RUN useradd --uid 10001 --create-home ictalwatch \
    && install -d -o ictalwatch -m 700 /data /cache
COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source && rm -r /source

USER ictalwatch
ENV ICTALWATCH_DATA_DIR=/data NUMBA_CACHE_DIR=/cache/numba XDG_CACHE_HOME=/cache
ENTRYPOINT ["ictalwatch"]
