-- Written by `make schema`, to be read. To change a definition, add a migration.

-- A table of its own, so that nothing that reads sessions can mistake one for a session.
create table vestibule.pending_logins (
    -- SHA-256 of the ticket, which only the browser holds.
    key bytea not null,
    user_id uuid not null,
    email text not null,
    sealed bytea not null,
    created_at timestamp with time zone not null default now(),
    expires_at timestamp with time zone not null,
    claimed boolean not null default false,
    CHECK (length(key) = 32),
    PRIMARY KEY (key)
);
alter table vestibule.pending_logins enable row level security;
CREATE INDEX pending_logins_by_expiry ON vestibule.pending_logins USING btree (expires_at);

create function vestibule.begin_pending_login(
    p_key bytea,
    p_sealed bytea,
    p_expires_at timestamp with time zone,
    p_user_id uuid,
    p_email text,
    p_method text,
    p_address inet,
    p_user_agent text
)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- Each call sweeps more than it adds, so the table stays bounded where purge never runs.
    delete from vestibule.pending_logins where key = any (array(
        select key from vestibule.pending_logins where expires_at <= now() limit 16 for update skip locked
    ));
    insert into vestibule.pending_logins (key, user_id, email, sealed, expires_at)
    values (p_key, p_user_id, p_email, p_sealed, p_expires_at);
    select vestibule.record_event('second_factor_asked', p_user_id, p_email, p_address, p_user_agent, p_method);
$$;
grant execute on function vestibule.begin_pending_login to vestibule_service;

-- A revocation of the user, or any other change to them, voids a login that began before it.
create function vestibule.read_pending_login(p_key bytea)
returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select p.sealed from vestibule.pending_logins p
    where p.key = p_key and not p.claimed and p.expires_at > now() and not exists (
        select from vestibule.user_changes c where c.user_id = p.user_id and c.changed_at > p.created_at
    )
$$;
grant execute on function vestibule.read_pending_login to vestibule_service;

-- True for one caller only.
create function vestibule.spend_pending_login(p_key bytea)
returns boolean
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    with spent as (delete from vestibule.pending_logins where key = p_key returning key)
    select exists (select from spent)
$$;
grant execute on function vestibule.spend_pending_login to vestibule_service;

-- True for one caller only. The row stays until the session is stored, so that a revocation always
-- finds one of the two.
create function vestibule.claim_pending_login(p_key bytea)
returns boolean
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    with won as (update vestibule.pending_logins set claimed = true where key = p_key and not claimed returning key)
    select exists (select from won)
$$;
grant execute on function vestibule.claim_pending_login to vestibule_service;
