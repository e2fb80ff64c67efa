-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Sessions that have ended, by why and by length. An end only adds a row, so that none waits for
-- another, and sum_session_lengths makes few of them again.
create table vestibule.session_lengths (
    id bigint generated always as identity not null,
    reason text not null,
    -- A place in session_length_bounds.
    bucket integer not null,
    sessions bigint not null,
    -- Exact, since a sum that fell by a rounding error would look like a counter's reset.
    seconds numeric not null,
    PRIMARY KEY (id)
);
alter table vestibule.session_lengths enable row level security;

-- In seconds: 1, 5 and 15 minutes, 1, 2, 4, 8 and 12 hours, and 1, 7 and 30 days.
create function vestibule.session_length_bounds()
returns double precision[]
language sql immutable set search_path = pg_catalog, pg_temp
as $$ select '{60, 300, 900, 3600, 7200, 14400, 28800, 43200, 86400, 604800, 2592000, infinity}'::float8[] $$;

-- A session that had run out ended then, whoever deletes its row.
create function vestibule.record_session_lengths()
returns trigger
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    cause jsonb := nullif(current_setting('vestibule.cause', true), '');
    bounds float8[] := vestibule.session_length_bounds();
begin
    insert into vestibule.session_lengths (reason, bucket, sessions, seconds)
    select case when runs_out <= now() then 'expiry' when cause ->> 'event' = 'logout' then 'logout' else 'revocation' end,
           (select count(*) + 1 from unnest(bounds) bound where bound < lasted), count(*), sum(lasted)
    from gone,
        least(expires_at, last_seen_at + idle_timeout) runs_out,
        greatest(date_part('epoch', least(runs_out, now())) - date_part('epoch', created_at), 0) lasted
    where token_name is null and personal_name is null
    group by 1, 2;
    return null;
end $$;

create function vestibule.sum_session_lengths()
returns void
language sql volatile set search_path = pg_catalog, pg_temp
as $$
    with taken as (
        delete from vestibule.session_lengths where id = any (array(
            select id from vestibule.session_lengths
            where exists (select from vestibule.session_lengths offset 200)
            limit 50000 for update skip locked
        ))
        returning *
    )
    insert into vestibule.session_lengths (reason, bucket, sessions, seconds)
    select reason, bucket, sum(sessions), sum(seconds) from taken group by reason, bucket
$$;

-- For each reason, how many sessions lasted up to each bound and longer than the one before.
create function vestibule.read_session_lengths()
returns TABLE(reason text, bounds double precision[], counts bigint[], seconds double precision)
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.sum_session_lengths();
    select reason, array_agg(bound order by bucket), array_agg(coalesce(sessions, 0) order by bucket),
           coalesce(sum(seconds), 0)::float8
    from unnest(array['logout', 'revocation', 'expiry']) reason
    cross join unnest(vestibule.session_length_bounds()) with ordinality b (bound, bucket)
    left join (
        select reason, bucket, sum(sessions)::bigint as sessions, sum(seconds) as seconds
        from vestibule.session_lengths group by reason, bucket
    ) ended using (reason, bucket)
    group by reason order by reason
$$;
grant execute on function vestibule.read_session_lengths to vestibule_service;
