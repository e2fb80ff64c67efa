-- Written by `make schema`, to be read. To change a definition, add a migration.

-- A form that is being answered, or was a moment ago.
create table vestibule.submissions (
    -- A keyed hash of the browser's form token, the route and the fields.
    key bytea not null,
    -- The request that answers it.
    holder uuid not null,
    -- The sealed answer, once there is one.
    outcome bytea,
    expires_at timestamp with time zone not null,
    PRIMARY KEY (key)
);
alter table vestibule.submissions enable row level security;
CREATE INDEX submissions_by_expiry ON vestibule.submissions USING btree (expires_at);

-- Makes p_holder the holder for p_seconds, unless another than p_replaces is. Gives the row as it
-- then stands.
create function vestibule.claim_submission(
    p_key bytea,
    p_holder uuid,
    p_replaces uuid,
    p_seconds double precision,
    OUT holder uuid,
    OUT outcome bytea
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
begin
    -- This locks the row even where it changes nothing.
    insert into vestibule.submissions as s (key, holder, expires_at)
    values (p_key, p_holder, clock_timestamp() + make_interval(secs => p_seconds))
    on conflict (key) do update set holder = p_holder, outcome = null, expires_at = excluded.expires_at
    where s.expires_at <= clock_timestamp() or s.holder = p_replaces;

    select s.holder, s.outcome into holder, outcome from vestibule.submissions s where s.key = p_key;

    -- Each call sweeps more than it adds, so the table stays bounded where purge never runs.
    delete from vestibule.submissions where key = any (array(
        select key from vestibule.submissions where expires_at <= now()
        order by expires_at limit 16 for update skip locked
    ));
end $$;
grant execute on function vestibule.claim_submission to vestibule_service;

-- Keeps an unanswered claim for p_seconds more, and answers it if p_outcome is given.
create function vestibule.keep_submission(
    p_key bytea,
    p_holder uuid,
    p_outcome bytea,
    p_seconds double precision
)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    update vestibule.submissions
    set outcome = p_outcome, expires_at = clock_timestamp() + make_interval(secs => p_seconds)
    where key = p_key and holder = p_holder and outcome is null
$$;
grant execute on function vestibule.keep_submission to vestibule_service;

create function vestibule.release_submission(p_key bytea, p_holder uuid)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$ delete from vestibule.submissions where key = p_key and holder = p_holder $$;
grant execute on function vestibule.release_submission to vestibule_service;
