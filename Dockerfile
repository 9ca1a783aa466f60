FROM python:3.13-slim

WORKDIR /source
COPY . .
RUN pip install --no-cache-dir --constraint constraints.txt '.[all]' && useradd --create-home maxtoll

USER maxtoll
WORKDIR /home/maxtoll
# Compile the kernels now, into this user's cache, for containers that run on this model of processor.
RUN maxtoll compile
ENTRYPOINT ["maxtoll"]
