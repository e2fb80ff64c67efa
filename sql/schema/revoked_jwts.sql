-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Supabase sessions that have ended. Their JWTs are refused.
create table vestibule.revoked_supabase_sessions (
    id uuid not null,
    revoked_at timestamp with time zone not null default now(),
    PRIMARY KEY (id)
);
alter table vestibule.revoked_supabase_sessions enable row level security;
CREATE INDEX revoked_supabase_sessions_by_age ON vestibule.revoked_supabase_sessions USING btree (revoked_at);

-- The times before which JWTs are refused. A row never expires, since a client can refresh the JWT of
-- an earlier login at Supabase for ever.
create table vestibule.jwt_cutoffs (
    -- A user id, the hash of an email address, or * for everyone.
    subject text not null,
    -- Only a new login gets past this one.
    logged_in_by timestamp with time zone,
    -- The user's role or groups changed, so a refresh is enough.
    issued_by timestamp with time zone,
    PRIMARY KEY (subject)
);
alter table vestibule.jwt_cutoffs enable row level security;

-- Tells every instance to ask again about these users, or about everyone if that is null.
create function vestibule.announce_users(p_user_ids uuid[])
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
begin
    if p_user_ids is null or cardinality(p_user_ids) > 500 then
        perform pg_notify('vestibule', 'user *');
    else
        perform pg_notify('vestibule', 'user ' || id) from unnest(p_user_ids) id;
    end if;
end $$;

-- The subject in jwt_cutoffs that stands for an email address.
create function vestibule.email_subject(p_email text)
returns text
language sql stable set search_path = pg_catalog, pg_temp
as $$ select encode(sha256(convert_to(lower(p_email), 'utf8')), 'hex') $$;

-- Refuses the JWTs of every login that these subjects have made so far. p_user_ids are the users
-- whom they stand for, or null if that is not known.
create function vestibule.cut_off_jwts(p_subjects text[], p_user_ids uuid[])
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.jwt_cutoffs as c (subject, logged_in_by)
    select subject, clock_timestamp() from unnest(p_subjects) subject group by subject order by subject
    on conflict (subject) do update set logged_in_by = greatest(c.logged_in_by, excluded.logged_in_by);
    perform vestibule.announce_users(p_user_ids);
end $$;

-- Refuses the JWTs of these Supabase sessions, which are those of p_user_ids.
create function vestibule.revoke_jwts(p_supabase_sessions uuid[], p_user_ids uuid[])
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.revoked_supabase_sessions (id)
    select id from unnest(p_supabase_sessions) id order by id
    on conflict do nothing;
    perform vestibule.announce_users(p_user_ids);
end $$;

-- The login behind one of our own sessions stands as long as that does. So the session that changed
-- the password keeps its JWT, and so does a login that was under way.
create function vestibule.is_jwt_revoked(
    p_user_id uuid,
    p_email text,
    p_supabase_session uuid,
    p_logged_in_at timestamp with time zone,
    p_issued_at timestamp with time zone
)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select (
        exists (select from vestibule.revoked_supabase_sessions where id = p_supabase_session)
        or exists (
            select from vestibule.jwt_cutoffs
            where subject in (p_user_id::text, vestibule.email_subject(p_email), '*') and logged_in_by >= p_logged_in_at
        )
    ) and not exists (
        select from vestibule.sessions where user_id = p_user_id and supabase_session = p_supabase_session
    ) or exists (
        select from vestibule.jwt_cutoffs where subject = p_user_id::text and issued_by >= p_issued_at
    )
$$;
grant execute on function vestibule.is_jwt_revoked to vestibule_service;

-- Whether the triggers of optional/supabase_auth.sql are installed and on.
create function vestibule.has_supabase_triggers()
returns boolean
language sql stable set search_path = pg_catalog, pg_temp
as $$
    select count(*) = 3 from pg_trigger
    where tgfoid = to_regproc('vestibule.follow_supabase_auth') and tgenabled in ('O', 'A')
$$;

-- Has a session refreshed before it passes again. False if it has changed, or is just being changed.
create function vestibule.outdate_session(p_key bytea, p_version integer)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    update vestibule.sessions set outdated = true
    where key = p_key and version = p_version and not (refresh_running and refresh_not_before > now());
    if not found then
        return false;
    end if;
    perform vestibule.announce(array[p_key]);
    return true;
end $$;
grant execute on function vestibule.outdate_session to vestibule_service;
