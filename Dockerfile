FROM python:3.13-slim

WORKDIR /source
COPY . .
RUN pip install --no-cache-dir --constraint constraints.txt . && useradd --create-home maxtoll

USER maxtoll
WORKDIR /home/maxtoll
# Compile the kernels now, into this user's cache, so that no container has to.
RUN python -c "from maxtoll.warm_up import warm_up; warm_up()"
ENTRYPOINT ["maxtoll"]
