-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Admits as many of p_requests as fit into p_count in any p_seconds. If that is not all of them,
-- also gives the seconds until there is room again.
--
-- Above a p_count of 100, the requests of each hundredth of the period share the time of the latest,
-- so a row stays small however large the quota is.
create function vestibule.spend_quota(
    p_bucket bytea,
    p_count integer,
    p_seconds double precision,
    p_requests integer,
    OUT admitted integer,
    OUT retry_after double precision
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    span interval := make_interval(secs => p_seconds);
    slice float8 := p_seconds / 100;
    counter vestibule.limits;
    times timestamptz[];
    counts integer[];
    moment timestamptz;
    oldest integer := 1;
    latest integer;
    used bigint := 0;
    weight integer;
begin
    -- lock_bucket alone would write each row twice.
    select * into counter from vestibule.limits where bucket = p_bucket for update;
    if not found then
        counter := vestibule.lock_bucket(p_bucket);
    end if;
    -- The times stay in order even if the clock is set back.
    moment := greatest(clock_timestamp(), counter.attempts[cardinality(counter.attempts)]);

    while counter.attempts[oldest] <= moment - span loop
        oldest := oldest + 1;
    end loop;
    times := counter.attempts[oldest:];
    counts := coalesce(counter.weights[oldest:], '{}');
    foreach weight in array counts loop
        used := used + weight;
    end loop;

    admitted := least(p_requests, greatest(p_count - used, 0));
    if admitted > 0 then
        latest := cardinality(times);
        if p_count <= 100 or latest = 0
            or floor(date_part('epoch', times[latest]) / slice) < floor(date_part('epoch', moment) / slice)
        then
            latest := latest + 1;
        end if;
        times[latest] := moment;
        counts[latest] := coalesce(counts[latest], 0) + admitted;
        used := used + admitted;
        -- expires_at moves in steps, so that most updates leave its index alone.
        update vestibule.limits
        set attempts = times, weights = counts,
            expires_at = case when expires_at < moment + span then moment + span * 1.01 else expires_at end
        where bucket = p_bucket;
    end if;

    if admitted < p_requests then
        for i in 1 .. cardinality(times) loop
            used := used - counts[i];
            retry_after := extract(epoch from times[i] + span - moment);
            exit when used < p_count;
        end loop;
    end if;

    -- Each new row sweeps more than one, so the table stays bounded where purge never runs.
    if counter.weights is null then
        delete from vestibule.limits where bucket = any (array(
            select bucket from vestibule.limits where expires_at <= now()
            order by expires_at limit 16 for update skip locked
        ));
    end if;
end $$;
grant execute on function vestibule.spend_quota to vestibule_service;
