-- Written by `make schema`, to be read. To change a definition, add a migration.

create table vestibule.limits (
    -- A hash of what is counted, so that no mistyped password is kept as an address.
    bucket bytea not null,
    attempts timestamp with time zone[] not null default '{}'::timestamp with time zone[],
    -- One lock-out is one audit row, however often it refuses.
    reported_until timestamp with time zone not null default '-infinity'::timestamp with time zone,
    expires_at timestamp with time zone not null,
    weights integer[],
    account bytea,
    PRIMARY KEY (bucket)
);
alter table vestibule.limits enable row level security;
CREATE INDEX limits_by_account ON vestibule.limits USING btree (account) WHERE account IS NOT NULL;
CREATE INDEX limits_by_expiry ON vestibule.limits USING btree (expires_at);

-- The guesses that are being checked or wait to be, with a row for each counter in limits.
create table vestibule.guesses (
    id uuid not null,
    bucket bytea not null,
    period interval not null,
    account bytea,
    arrived_at timestamp with time zone not null,
    -- From then on the guess holds up no other, since its instance may have been killed.
    lease_ends_at timestamp with time zone not null,
    PRIMARY KEY (id, bucket)
);
alter table vestibule.guesses enable row level security;
CREATE INDEX guesses_by_age ON vestibule.guesses USING btree (arrived_at);
CREATE INDEX guesses_by_bucket ON vestibule.guesses USING btree (bucket, arrived_at);

-- Locks a bucket, creating it if need be.
create function vestibule.lock_bucket(p_bucket bytea)
returns vestibule.limits
language sql volatile set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.limits as l (bucket, expires_at) values (p_bucket, now())
    on conflict (bucket) do update set attempts = l.attempts
    returning l
$$;

-- Counts one attempt in every bucket, or in none when one of them is full or has its room taken by
-- guesses in line. Gives the stamp that refunds the attempt, or the seconds until there is room.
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
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
begin
    perform vestibule.lock_bucket(b) from (select b from unnest(p_buckets) b order by b) sorted;
    retry_after := vestibule.check_attempt(p_buckets, p_counts, p_seconds, p_purpose, p_email, p_address, p_user_agent);
    if retry_after is null and vestibule.excess_attempts(p_buckets, p_counts, p_seconds) > 0 then
        retry_after := 1;
    end if;
    if retry_after is null then
        stamp := clock_timestamp();
        update vestibule.limits l
        set attempts = array(
                select a from unnest(l.attempts) a where a > stamp - make_interval(secs => r.seconds)
            ) || stamp,
            expires_at = stamp + make_interval(secs => r.seconds)
        from unnest(p_buckets, p_seconds) r (bucket, seconds)
        where l.bucket = r.bucket and l.bucket = any (p_buckets);
    end if;
    perform vestibule.sweep_limits();
end $$;
grant execute on function vestibule.spend_attempt to vestibule_service;

-- Takes back an attempt that turned out to be no wrong guess.
create function vestibule.refund_attempt(p_buckets bytea[], p_stamp timestamp with time zone)
returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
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
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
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
language sql stable security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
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
grant execute on function vestibule.lockout_seconds to vestibule_service;

-- Each call sweeps more than its caller can add, so the tables stay bounded where purge never runs.
create function vestibule.sweep_limits()
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
begin
    delete from vestibule.limits where bucket = any (array(
        select bucket from vestibule.limits where expires_at <= now()
        order by expires_at limit 16 for update skip locked
    ));
    delete from vestibule.guesses where (id, bucket) in (
        select id, bucket from vestibule.guesses where arrived_at <= now() - interval '1 hour'
        order by arrived_at limit 16 for update skip locked
    );
end $$;

-- The seconds until every bucket has room, or null if all have now. Bucket i admits p_counts[i]
-- attempts in any p_seconds[i]. Counts nothing, and audits a new lock-out.
create function vestibule.check_attempt(
    p_buckets bytea[],
    p_counts integer[],
    p_seconds double precision[],
    p_purpose text,
    p_email text,
    p_address inet,
    p_user_agent text,
    OUT retry_after double precision
)
returns double precision
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    moment timestamptz := clock_timestamp();
    rule record;
    room_at timestamptz;
    newly_locked boolean := false;
begin
    for rule in
        select r.bucket, r.count, make_interval(secs => r.seconds) as span, l.attempts
        from unnest(p_buckets, p_counts, p_seconds) r (bucket, count, seconds)
        join vestibule.limits l using (bucket)
        where l.bucket = any (p_buckets)
        -- One order of locking for all callers, so that none deadlocks.
        order by r.bucket
    loop
        select a + rule.span into room_at
        from unnest(rule.attempts) a order by a desc offset rule.count - 1 limit 1;
        if room_at > moment then
            retry_after := greatest(retry_after, extract(epoch from room_at - moment));
            update vestibule.limits set reported_until = moment + rule.span
            where bucket = rule.bucket and reported_until < moment;
            newly_locked := newly_locked or found;
        end if;
    end loop;
    if newly_locked then
        perform vestibule.record_event('lockout', null, p_email, p_address, p_user_agent, p_purpose);
    end if;
end $$;
grant execute on function vestibule.check_attempt to vestibule_service;

-- By how much one more attempt would overfill the fullest bucket, if every guess that arrived before
-- p_arrived proved wrong. It is one statement, so a guess that is settled meanwhile counts exactly once.
create function vestibule.excess_attempts(
    p_buckets bytea[],
    p_counts integer[],
    p_seconds double precision[],
    p_arrived timestamp with time zone DEFAULT 'infinity'::timestamp with time zone
)
returns integer
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    moment timestamptz := clock_timestamp();
begin
    return (
        select greatest(0, max(1 - r.count + (
            select count(*) from vestibule.limits l, unnest(l.attempts) a
            where l.bucket = r.bucket and a > moment - make_interval(secs => r.seconds)
        ) + (
            select count(*) from vestibule.guesses g
            where g.bucket = r.bucket and g.arrived_at < p_arrived and g.lease_ends_at > moment
        )))
        from unnest(p_buckets, p_counts, p_seconds) r (bucket, count, seconds)
    );
end $$;
grant execute on function vestibule.excess_attempts to vestibule_service;

-- Puts a guess in line, unless it is there already. It may be checked once no bucket could
-- overflow, even if every guess before it proved wrong; ahead is how many of those must still
-- prove right. If wrong guesses alone fill a bucket, it leaves the line and gets retry_after.
--
-- A guess that is not settled within p_lease seconds holds up no other. The first p_own buckets
-- count only guesses at p_account.
create function vestibule.begin_guess(
    p_id uuid,
    p_lease double precision,
    p_account bytea,
    p_own integer,
    p_buckets bytea[],
    p_counts integer[],
    p_seconds double precision[],
    p_purpose text,
    p_email text,
    p_address inet,
    p_user_agent text,
    OUT ahead integer,
    OUT retry_after double precision
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    arrived timestamptz := (select min(arrived_at) from vestibule.guesses where id = p_id);
    is_new boolean := arrived is null;
begin
    -- Under these locks, every guess that arrived earlier is visible.
    if is_new then
        perform vestibule.lock_bucket(b) from (select b from unnest(p_buckets) b order by b) sorted;
        arrived := clock_timestamp();
    end if;
    retry_after := vestibule.check_attempt(p_buckets, p_counts, p_seconds, p_purpose, p_email, p_address, p_user_agent);
    if retry_after is not null then
        delete from vestibule.guesses where id = p_id;
    else
        insert into vestibule.guesses
        select p_id, r.bucket, make_interval(secs => r.seconds), case when r.n <= p_own then p_account end,
               arrived, arrived + make_interval(secs => p_lease)
        from unnest(p_buckets, p_seconds) with ordinality r (bucket, seconds, n)
        where is_new;
        ahead := vestibule.excess_attempts(p_buckets, p_counts, p_seconds, arrived);
    end if;
    if is_new then
        perform vestibule.sweep_limits();
    end if;
end $$;
grant execute on function vestibule.begin_guess to vestibule_service;

-- Takes a guess out of line, and counts it if it was wrong. A second call does nothing.
create function vestibule.settle_guess(p_id uuid, p_wrong boolean)
returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    buckets bytea[] := array(select bucket from vestibule.guesses where id = p_id and p_wrong order by bucket);
    stamp timestamptz;
begin
    perform vestibule.lock_bucket(b) from unnest(buckets) b;
    stamp := clock_timestamp();
    with settled as (delete from vestibule.guesses where id = p_id returning *)
    update vestibule.limits l
    set attempts = array(select a from unnest(l.attempts) a where a > stamp - g.period) || stamp,
        expires_at = stamp + g.period,
        account = g.account
    from settled g
    where l.bucket = g.bucket and l.bucket = any (buckets);
end $$;
grant execute on function vestibule.settle_guess to vestibule_service;

-- Forgets an account's wrong passwords, from every IP address. They stay counted for those addresses.
create function vestibule.forget_wrong_passwords(p_accounts bytea[])
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
    update vestibule.limits set attempts = '{}', reported_until = '-infinity'
    where bucket = any (array(
        select bucket from vestibule.limits where account = any (p_accounts) order by bucket for update
    ))
$$;
grant execute on function vestibule.forget_wrong_passwords to vestibule_service;

-- Takes back from p_shared the latest attempt that is also counted in p_own, where it stays.
create function vestibule.refund_shared_attempt(p_own bytea[], p_shared bytea[])
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
    select vestibule.refund_attempt(p_shared, (
        select max(a) from vestibule.limits own, unnest(own.attempts) a, vestibule.limits shared
        where own.bucket = any (p_own) and shared.bucket = any (p_shared) and a = any (shared.attempts)
    ))
$$;
grant execute on function vestibule.refund_shared_attempt to vestibule_service;

-- Gives a caller who was turned away the time at which to come back, p_lead before their turn.
-- Turns are promised one after another, from p_turn on. The row p_line expires at the last one, and
-- p_appointment holds this caller's time.
create function vestibule.make_appointment(
    p_line bytea,
    p_appointment bytea,
    p_turn timestamp with time zone,
    p_spacing interval,
    p_lead interval,
    p_is_first boolean
)
returns timestamp with time zone
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
declare
    promised timestamptz := greatest(p_turn, (select expires_at + p_spacing from vestibule.limits where bucket = p_line));
    -- Whoever kept an appointment and found no room does not go to the back.
    due timestamptz := case when p_is_first then promised else p_turn end - p_lead;
begin
    -- A flood must not put everybody off for hours.
    if promised <= now() + interval '15 minutes' then
        insert into vestibule.limits (bucket, attempts, expires_at)
        values (p_line, '{}', promised), (p_appointment, array[due], due + interval '5 minutes')
        on conflict (bucket) do update set attempts = excluded.attempts, expires_at = excluded.expires_at;
    end if;
    perform vestibule.sweep_limits();
    return due;
end $$;

-- Books a turn at a token bucket of Supabase's that gains a token every p_seconds, and gives the
-- seconds until it. Turns queue for p_burst tokens, and expires_at is when all are back.
--
-- p_spare more tokens are lent to visitors who have made few calls lately, so that they need not
-- wait behind one who has made many. Such a turn keeps its place in the queue, and its token is
-- free again when that place is reached; attempts holds those times.
--
-- If the wait would be longer than p_patience, nothing is booked: the stamp is null, and wait is the
-- time until the caller should come back. With a p_sender to know them by, that is an appointment,
-- and newcomers give way to it. It books nothing, so one that is not kept wastes no token.
create function vestibule.reserve_call(
    p_bucket bytea,
    p_visitor bytea,
    p_sender bytea,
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
    patience interval := make_interval(secs => p_patience);
    -- A visitor may borrow twice in a row, and then once in this time.
    pause interval := 15 * spacing;
    -- An appointment aims at the middle of the queue, which leaves room for those who are late.
    lead interval := patience / 2;
    appointment bytea := sha256(p_bucket || p_sender);
    shared vestibule.limits;
    rested_at timestamptz;
    may_borrow boolean;
    line bytea;
    moment timestamptz;
    turn timestamptz;
    due timestamptz;
    lent timestamptz[];
    gives_way boolean;
begin
    -- Always the bucket first, so that no two callers deadlock.
    shared := vestibule.lock_bucket(p_bucket);
    if p_spare > 0 then
        rested_at := (vestibule.lock_bucket(p_visitor)).expires_at;
    end if;
    moment := clock_timestamp();
    may_borrow := (rested_at <= moment + pause) is true;
    stamp := greatest(shared.expires_at - (p_burst - 1) * spacing, moment);
    turn := stamp;
    lent := array(select a from unnest(shared.attempts) a where a > moment order by a desc);
    if may_borrow and greatest(lent[p_spare], moment) < stamp then
        turn := greatest(lent[p_spare], moment);
        lent := lent || stamp;
    end if;

    -- Borrowers have a line of their own, which no single IP address can lengthen for long.
    line := sha256(p_bucket || case when may_borrow then 'borrowers' else 'others' end::bytea);
    select attempts[1] into due from vestibule.limits where bucket = appointment and expires_at > moment;
    -- A short queue shows that appointments are not being kept.
    gives_way := p_sender is not null and (due <= moment) is not true and turn > moment + lead / 3
        and exists (select from vestibule.limits where bucket = line and expires_at >= greatest(turn, moment + lead));

    if gives_way or turn > moment + patience then
        stamp := null;
        wait := extract(epoch from case
            when due > moment then due
            when p_sender is null then turn - lead
            else vestibule.make_appointment(line, appointment, turn, spacing, lead, due is null)
        end - moment);
        return;
    end if;
    wait := extract(epoch from turn - moment);
    update vestibule.limits set expires_at = greatest(expires_at, moment) + spacing, attempts = lent
    where bucket = p_bucket;
    update vestibule.limits set expires_at = least(greatest(expires_at, moment) + pause, moment + 3 * pause)
    where bucket = p_visitor and p_spare > 0;
    -- Once the bucket has filled up, nobody is left in line.
    delete from vestibule.limits
    where bucket = any (array[appointment, case when shared.expires_at <= moment then line end]);
end $$;
grant execute on function vestibule.reserve_call to vestibule_service;
