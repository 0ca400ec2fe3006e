"""The Celery application, used when SPATIALDDC_REDIS_URL is set."""

import logging

from spatialddc_core import environment
from spatialddc_core.errors import InputError
from spatialddc_core.jobs import sharing

try:
    from celery import Celery
    from kombu.exceptions import OperationalError
except ImportError:
    raise InputError("A Redis URL needs the cluster extra: pip install 'spatialddc[cluster]'.") from None

celery_app = Celery("spatialddc", broker=environment.redis_url(), backend=environment.redis_url())
celery_app.conf.update(
    accept_content=["json"],
    broker_connection_retry_on_startup=True,
    # A busy worker must not hold messages that an idle one could take.
    task_acks_late=True,
    worker_prefetch_multiplier=1,
)
_assist = celery_app.task(name="spatialddc.assist", ignore_result=True)(sharing.assist)


def recruit(run_id: str) -> None:
    try:
        for _ in range(environment.whole_number("SPATIALDDC_ASSISTANTS", 8)):
            _assist.delay(run_id)
    except OperationalError:
        logging.getLogger("spatialddc").warning("Redis cannot be reached, so run %s goes on alone", run_id)
