"""The Celery application, as `celery -A maxtoll_worker` and the pools' processes find it."""

import sys

from maxtoll.errors import InputError
from maxtoll_worker.addresses import BrokerAddress
from maxtoll_worker.broker import celery_app
from maxtoll_worker.settings import Settings

try:
    _url = Settings.from_environment().broker_url
    if _url is None:
        raise InputError(
            "set it to the workers' broker; an embedded one is private to its command", "MAXTOLL_BROKER_URL"
        )
    app = celery_app(BrokerAddress.parse(_url))
except InputError as error:  # Celery's command would show a traceback.
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)
