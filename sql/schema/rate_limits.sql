-- Written by `make schema`, to be read. To change a definition, add a migration.

create table vestibule.limits (
    -- A hash of what is counted, so that no mistyped password is kept as an address.
    bucket bytea not null,
    attempts timestamp with time zone[] not null default '{}'::timestamp with time zone[],
    -- One lock-out is one audit row, however often it refuses.
    reported_until timestamp with time zone not null default '-infinity'::timestamp with time zone,
    expires_at timestamp with time zone not null,
    weights integer[],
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

-- Books a turn at a token bucket of Supabase's that gains a token every p_seconds, and gives the
-- seconds until it. Turns queue for p_burst tokens, and expires_at is when all are back. Nothing is
-- booked, and the stamp is null, if the wait would be longer than p_patience.
--
-- p_spare more tokens are lent to visitors who have made few calls lately, so that they need not
-- wait behind one who has made many. Such a turn keeps its place in the queue, and its token is
-- free again when that place is reached; attempts holds those times.
create function vestibule.reserve_turn(
    p_bucket bytea,
    p_visitor bytea,
    p_seconds double precision,
    p_burst integer,
    p_spare integer,
    p_patience double precision,
    OUT stamp timestamp with time zone,
    OUT wait double precision
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    spacing interval := make_interval(secs => p_seconds);
    -- A visitor may borrow twice in a row, and then once in this time.
    pause interval := 15 * spacing;
    shared vestibule.limits;
    rested_at timestamptz;
    moment timestamptz;
    turn timestamptz;
    lent timestamptz[];
begin
    -- Always the bucket first, so that no two callers deadlock.
    shared := vestibule.lock_bucket(p_bucket);
    if p_spare > 0 then
        rested_at := (vestibule.lock_bucket(p_visitor)).expires_at;
    end if;
    moment := clock_timestamp();
    stamp := greatest(shared.expires_at - (p_burst - 1) * spacing, moment);
    turn := stamp;
    lent := array(select a from unnest(shared.attempts) a where a > moment order by a desc);
    if rested_at <= moment + pause and greatest(lent[p_spare], moment) < stamp then
        turn := greatest(lent[p_spare], moment);
        lent := lent || stamp;
    end if;

    wait := extract(epoch from turn - moment);
    if wait > p_patience then
        stamp := null;
        return;
    end if;
    update vestibule.limits set expires_at = greatest(expires_at, moment) + spacing, attempts = lent
    where bucket = p_bucket;
    update vestibule.limits set expires_at = least(greatest(expires_at, moment) + pause, moment + 3 * pause)
    where bucket = p_visitor and p_spare > 0;
end $$;
grant execute on function vestibule.reserve_turn to vestibule_service;

-- Gives back a turn that was not used.
create function vestibule.return_turn(
    p_bucket bytea,
    p_seconds double precision,
    p_stamp timestamp with time zone
)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    update vestibule.limits
    set expires_at = expires_at - make_interval(secs => p_seconds), attempts = array_remove(attempts, p_stamp)
    where bucket = p_bucket
$$;
grant execute on function vestibule.return_turn to vestibule_service;

-- Lifts a lock-out. The rows stay, so that this cannot release what claim_once holds.
create function vestibule.forget_attempts(p_buckets bytea[], p_user_id uuid, p_email text, p_detail text)
returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
begin
    -- In spend_attempt's order of locking.
    perform from vestibule.limits where bucket = any (p_buckets) order by bucket for update;
    update vestibule.limits set attempts = '{}', reported_until = '-infinity'
    where bucket = any (p_buckets) and weights is null;
    perform vestibule.record_event(
        'lockout_lifted', p_user_id, p_email, inet_client_addr(), null, nullif(p_detail, '')
    );
end $$;
grant execute on function vestibule.forget_attempts to vestibule_admin;

-- The seconds until spend_attempt would accept an attempt under all of these rate limits, or null if
-- it would now. Replaces seconds_until_room, which also reads the counters of 0.1.0.
create function vestibule.lockout_seconds(p_buckets bytea[], p_counts integer[], p_seconds double precision[])
returns double precision
language sql stable security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
    select max(wait) filter (where wait > 0) from (
        select r.seconds - date_part('epoch', now() - (
            select a from vestibule.limits l, unnest(l.attempts) a
            where l.bucket = r.bucket order by a desc offset r.count - 1 limit 1
        ))
        from unnest(p_buckets, p_counts, p_seconds) r (bucket, count, seconds)
    ) waits (wait)
$$;
grant execute on function vestibule.lockout_seconds to vestibule_admin;
