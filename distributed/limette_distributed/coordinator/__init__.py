"""The coordinator actor, which employs the workers and keeps each job's ledger."""
