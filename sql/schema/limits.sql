-- Written by `make schema`, to be read. To change a definition, add a migration.

create table vestibule.limits (
    -- A hash of what is counted, so that no mistyped password is kept as an address.
    bucket bytea not null,
    attempts timestamp with time zone[] not null default '{}'::timestamp with time zone[],
    -- One lock-out is one audit row, however often it refuses.
    reported_until timestamp with time zone not null default '-infinity'::timestamp with time zone,
    expires_at timestamp with time zone not null,
    PRIMARY KEY (bucket)
);
alter table vestibule.limits enable row level security;
CREATE INDEX limits_by_expiry ON vestibule.limits USING btree (expires_at);

-- Locks a bucket, creating it if need be.
create function vestibule.lock_bucket(p_bucket bytea)
returns vestibule.limits
language sql volatile set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.limits as l (bucket, expires_at) values (p_bucket, now())
    on conflict (bucket) do update set attempts = l.attempts
    returning l
$$;

-- Counts one attempt in every bucket, or in none when one of them is full. Bucket i admits
-- p_counts[i] attempts in any p_seconds[i]. Gives the stamp that refunds the attempt, or the
-- seconds until there is room.
create function vestibule.spend_attempt(
    p_buckets bytea[],
    p_counts integer[],
    p_seconds double precision[],
    p_purpose text,
    p_email text,
    p_address inet,
    p_user_agent text,
    OUT stamp timestamp with time zone,
    OUT retry_after double precision
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
declare
    rule record;
    room_at timestamptz;
    newly_locked boolean := false;
begin
    -- One order of locking for all callers, so that none deadlocks.
    perform vestibule.lock_bucket(b) from (select b from unnest(p_buckets) b order by b) sorted;
    stamp := clock_timestamp();

    for rule in
        select r.bucket, r.count, make_interval(secs => r.seconds) as span, l.attempts
        from unnest(p_buckets, p_counts, p_seconds) r (bucket, count, seconds)
        join vestibule.limits l using (bucket)
        where l.bucket = any (p_buckets)
    loop
        select a + rule.span into room_at
        from unnest(rule.attempts) a order by a desc offset rule.count - 1 limit 1;
        if room_at > stamp then
            retry_after := greatest(retry_after, extract(epoch from room_at - stamp));
            update vestibule.limits set reported_until = stamp + rule.span
            where bucket = rule.bucket and reported_until < stamp;
            newly_locked := newly_locked or found;
        end if;
    end loop;

    if retry_after is null then
        update vestibule.limits l
        set attempts = array(
                select a from unnest(l.attempts) a where a > stamp - make_interval(secs => r.seconds)
            ) || stamp,
            expires_at = stamp + make_interval(secs => r.seconds)
        from unnest(p_buckets, p_seconds) r (bucket, seconds)
        where l.bucket = r.bucket and l.bucket = any (p_buckets);
    else
        stamp := null;
        if newly_locked then
            perform vestibule.record_event('lockout', null, p_email, p_address, p_user_agent, p_purpose);
        end if;
    end if;

    -- Each call sweeps more than it can add, so the table stays bounded where purge never runs.
    delete from vestibule.limits where bucket = any (array(
        select bucket from vestibule.limits where expires_at <= now()
        order by expires_at limit 16 for update skip locked
    ));
end $$;
grant execute on function vestibule.spend_attempt to vestibule_service;

-- Takes back an attempt that turned out to be no wrong guess.
create function vestibule.refund_attempt(p_buckets bytea[], p_stamp timestamp with time zone)
returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
begin
    perform from vestibule.limits where bucket = any (p_buckets) order by bucket for update;
    update vestibule.limits set attempts = array_remove(attempts, p_stamp) where bucket = any (p_buckets);
end $$;
grant execute on function vestibule.refund_attempt to vestibule_service;

-- Mirrors a token bucket at Supabase that holds p_burst tokens and gains one every p_seconds;
-- expires_at is when it is full again. Gives the seconds until the caller's turn, which is booked
-- only if that is within p_patience.
create function vestibule.book_turn(
    p_bucket bytea,
    p_seconds double precision,
    p_burst integer,
    p_patience double precision
)
returns double precision
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    full_at timestamptz := (vestibule.lock_bucket(p_bucket)).expires_at;
    backlog float8 := greatest(extract(epoch from full_at - clock_timestamp()), 0);
    wait float8 := greatest(backlog - (p_burst - 1) * p_seconds, 0);
begin
    if wait <= p_patience then
        update vestibule.limits
        set expires_at = clock_timestamp() + make_interval(secs => backlog + p_seconds)
        where bucket = p_bucket;
    end if;
    return wait;
end $$;
grant execute on function vestibule.book_turn to vestibule_service;

-- For what may happen once in p_seconds, such as the use of a code. False if it already has.
create function vestibule.claim_once(p_mark bytea, p_seconds double precision)
returns boolean
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    with claimed as (
        insert into vestibule.limits as l (bucket, expires_at)
        values (p_mark, now() + make_interval(secs => p_seconds))
        on conflict (bucket) do update set expires_at = excluded.expires_at
        where l.expires_at <= clock_timestamp()
        returning bucket
    )
    select exists (select from claimed)
$$;
grant execute on function vestibule.claim_once to vestibule_service;

create function vestibule.release_once(p_mark bytea)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$ delete from vestibule.limits where bucket = p_mark $$;
grant execute on function vestibule.release_once to vestibule_service;
