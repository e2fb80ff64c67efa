-- Turns at Supabase's rate buckets, and counters under keyed names.

-- Books a turn at a token bucket of Supabase's that gains a token every p_seconds, and gives the
-- seconds until it. Turns queue for p_burst tokens, and expires_at is when all are back. Nothing is
-- booked, and the stamp is null, if the wait would be longer than p_patience.
--
-- p_spare more tokens are lent to visitors who have made few calls lately, so that they need not
-- wait behind one who has made many. Such a turn keeps its place in the queue, and its token is
-- free again when that place is reached; attempts holds those times.
create function vestibule.reserve_turn(
    p_bucket bytea, p_visitor bytea, p_seconds float8, p_burst integer, p_spare integer, p_patience float8,
    out stamp timestamptz, out wait float8
)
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

-- Gives back a turn that was not used.
create function vestibule.return_turn(p_bucket bytea, p_seconds float8, p_stamp timestamptz) returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    update vestibule.limits
    set expires_at = expires_at - make_interval(secs => p_seconds), attempts = array_remove(attempts, p_stamp)
    where bucket = p_bucket
$$;

-- Adds to bucket i the attempts that an earlier version counted under the name p_former[i], which
-- may be null. That name is only read. Gives p_buckets, for spend_attempt.
create function vestibule.carry_over_attempts(p_buckets bytea[], p_former bytea[]) returns bytea[]
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
begin
    if exists (select from vestibule.limits where bucket = any (p_former)) then
        perform vestibule.lock_bucket(b) from (select b from unnest(p_buckets) b order by b) sorted;
        update vestibule.limits l
        set attempts = array(select distinct a from unnest(l.attempts || f.attempts) a),
            expires_at = greatest(l.expires_at, f.expires_at)
        from unnest(p_buckets, p_former) n (bucket, former)
        join vestibule.limits f on f.bucket = n.former
        where l.bucket = n.bucket and l.bucket = any (p_buckets);
    end if;
    return p_buckets;
end $$;

grant execute on function vestibule.reserve_turn, vestibule.return_turn, vestibule.carry_over_attempts
    to vestibule_service;

select vestibule.finish_migration(11);
