-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Whether a session goes on under another key.
create function vestibule.was_stepped_up(p_key bytea)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select exists (
        select from vestibule.sessions
        where (previous_key = p_key or key = p_key and next_key is not null)
            and expires_at > now() and last_seen_at + idle_timeout > now()
    )
$$;
grant execute on function vestibule.was_stepped_up to vestibule_service;

-- As read_session, which may write the present time as the session's latest activity.
create function vestibule.peek_session(p_key bytea, p_seen_at timestamp with time zone)
returns TABLE(sealed bytea, version integer, outdated boolean, last_seen_at timestamp with time zone, idle_seconds double precision, recheck_age double precision)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select s.sealed, s.version, s.outdated, s.last_seen_at, date_part('epoch', s.idle_timeout),
           date_part('epoch', now() - s.rechecked_at)
    from vestibule.sessions s
    where s.key = p_key and s.expires_at > now() and greatest(s.last_seen_at, p_seen_at) + s.idle_timeout > now()
$$;
grant execute on function vestibule.peek_session to vestibule_service;
