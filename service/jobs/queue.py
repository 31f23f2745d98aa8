"""The DBOS queue: one workflow for each chunk of a study."""

from collections.abc import Iterable

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from service.jobs.database import Database

APPLICATION = "lifebayes"
QUEUE = "chunks"
# Queued work is found again by these two after an upgrade, so they never change. Nor do the
# workflow's steps: other steps need a workflow of another name, beside this one.
APPLICATION_VERSION = "1"
WORKFLOW = "study_chunk"
# A study has this many chunks in the queue at most: each that is done lets in one more.
WINDOW = 64


class Queue:
    def __init__(self, database: Database) -> None:
        self.client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def add(self, connection: sa.Connection, study_id: str, chunks: Iterable[int]) -> None:
        for chunk in chunks:
            options = EnqueueOptions(
                workflow_name=WORKFLOW,
                queue_name=QUEUE,
                workflow_id=f"{study_id}:{chunk}",
                app_version=APPLICATION_VERSION,
                # The study that has had the least goes first, so a small one overtakes a large.
                priority=chunk + 1,
            )
            self.client.enqueue_in_transaction(connection, options, study_id, chunk)

    def withdraw(self, study_id: str) -> None:
        """Only those that wait. One that runs sees for itself that its study has ended."""
        waiting = self.client.list_workflows(
            workflow_id_prefix=f"{study_id}:",
            status="ENQUEUED",
            load_input=False,
            load_output=False,
        )
        self.client.cancel_workflows([each.workflow_id for each in waiting])


def study_of(workflow_id: str) -> str:
    return workflow_id.partition(":")[0]
