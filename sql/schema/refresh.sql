-- Written by `make schema`, to be read. To change a definition, add a migration.

-- When a user last changed. Its row lock orders a change against a login that is under way.
create table vestibule.user_changes (
    user_id uuid not null,
    changed_at timestamp with time zone not null,
    PRIMARY KEY (user_id)
);
alter table vestibule.user_changes enable row level security;

-- Gives 'claimed' with the sealed contents, or why not: 'changed' (the caller's version is old or
-- the row is gone), 'running' (elsewhere) or 'resting' (after a failure).
create function vestibule.claim_refresh(
    p_key bytea,
    p_version integer,
    p_lease_seconds double precision,
    OUT outcome text,
    OUT sealed bytea,
    OUT failures integer
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    update vestibule.sessions s
    set refresh_running = true, refresh_not_before = now() + make_interval(secs => p_lease_seconds),
        -- A lease that ran out is a failure too.
        refresh_failures = s.refresh_failures + s.refresh_running::integer
    where s.key = p_key and s.version = p_version and s.refresh_not_before <= now()
    returning 'claimed', s.sealed, s.refresh_failures into outcome, sealed, failures;
    if not found then
        outcome := coalesce((
            select case when s.refresh_running then 'running' else 'resting' end
            from vestibule.sessions s where s.key = p_key and s.version = p_version
        ), 'changed');
    end if;
end $$;
grant execute on function vestibule.claim_refresh to vestibule_service;

-- A refresh is the first to see a change of the email address that did not pass through Vestibule.
create function vestibule.store_refresh(p_key bytea, p_version integer, p_sealed bytea, p_email text)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.record_event('email_changed', s.user_id, p_email, null, null, 'from ' || s.email)
    from vestibule.sessions s
    where s.key = p_key and s.version = p_version and s.email <> p_email and p_email is distinct from (
        select a.email from vestibule.audit a
        where a.user_id = s.user_id and a.event = 'email_changed' order by a.at desc limit 1
    );
    update vestibule.sessions
    set sealed = p_sealed, email = p_email, version = version + 1, outdated = false, rechecked_at = now(),
        refresh_running = false, refresh_not_before = '-infinity', refresh_failures = 0
    where key = p_key and version = p_version
$$;
grant execute on function vestibule.store_refresh to vestibule_service;

create function vestibule.postpone_refresh(p_key bytea, p_version integer, p_seconds double precision)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    update vestibule.sessions
    set refresh_running = false, refresh_not_before = now() + make_interval(secs => p_seconds),
        refresh_failures = refresh_failures + 1
    where key = p_key and version = p_version
$$;
grant execute on function vestibule.postpone_refresh to vestibule_service;

-- For an app's trigger: the user's sessions read their role and claims again before they next pass,
-- and every instance forgets the user's roles on resources.
create function vestibule.reload_user(p_user_id uuid)
returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    keys bytea[];
begin
    insert into vestibule.user_changes values (p_user_id, clock_timestamp())
    on conflict (user_id) do update set changed_at = excluded.changed_at;

    -- Before the sessions, so that whoever hears of those finds no old answer about their user.
    perform pg_notify('vestibule', 'user ' || p_user_id);

    -- The new version also voids a refresh that is under way, which may have read the old role.
    with marked as (
        update vestibule.sessions
        set outdated = true, version = version + 1, refresh_running = false, refresh_not_before = '-infinity'
        where user_id = p_user_id and supabase_session is not null
        returning key
    )
    select array_agg(key) into keys from marked;
    perform vestibule.announce(keys);
end $$;
grant execute on function vestibule.reload_user to vestibule_admin;

-- Has the user's sessions refreshed before they next pass. Gives their keys.
create function vestibule.reload_sessions(p_user_id uuid)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.reload_user(p_user_id);
    select array(select key from vestibule.sessions where user_id = p_user_id);
$$;
grant execute on function vestibule.reload_sessions to vestibule_service;
