-- Changing an email address.

-- Has the user's sessions refreshed before they next pass. Gives their keys.
create function vestibule.reload_sessions(p_user_id uuid) returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.reload_user(p_user_id);
    select array(select key from vestibule.sessions where user_id = p_user_id);
$$;
grant execute on function vestibule.reload_sessions to vestibule_service;

-- A refresh is the first to see a change of the email address that did not pass through Vestibule.
create or replace function vestibule.store_refresh(p_key bytea, p_version integer, p_sealed bytea, p_email text)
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
    set sealed = p_sealed, email = p_email, version = version + 1, outdated = false,
        refresh_running = false, refresh_not_before = '-infinity', refresh_failures = 0
    where key = p_key and version = p_version
$$;

select vestibule.finish_migration(23);
