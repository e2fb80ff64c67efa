-- Purges from inside Postgres. Run it as the schema's owner once the pg_cron extension is on; running
-- it again replaces the job. Each run removes up to 10,000 rows of each kind, and audit rows are
-- kept for the interval given here, whatever VESTIBULE_AUDIT_RETENTION says.
select cron.schedule('vestibule-purge', '*/10 * * * *', $$select vestibule.purge(10000, '90 days')$$);
