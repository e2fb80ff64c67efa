-- Written by `make schema`, to be read. To change a definition, add a migration.

-- The SAML provider that Supabase chose for a mail domain at the latest login there. Only an
-- administrator can ask Supabase for its own list.
create table vestibule.sso_domains (
    domain text not null,
    provider_id uuid,
    asked_at timestamp with time zone not null default '-infinity'::timestamp with time zone,
    PRIMARY KEY (domain)
);
alter table vestibule.sso_domains enable row level security;

-- Whether this is the domain's provider. Null if no record names either of them.
create function vestibule.is_sso_provider(p_domain text, p_provider_id uuid)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select bool_or((domain = p_domain and provider_id = p_provider_id) is true)
    from vestibule.sso_domains where domain = p_domain or provider_id = p_provider_id
$$;
grant execute on function vestibule.is_sso_provider to vestibule_service;

-- A login can be held back for minutes, so the latest question to Supabase counts, not the latest answer.
create function vestibule.record_sso_provider(p_domain text, p_provider_id uuid, p_asked_at timestamp with time zone)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.sso_domains as known values (p_domain, p_provider_id, p_asked_at)
    on conflict (domain) do update set provider_id = p_provider_id, asked_at = p_asked_at
    where known.asked_at < p_asked_at
$$;
grant execute on function vestibule.record_sso_provider to vestibule_service;

-- Adds no row, since anyone can type any domain.
create function vestibule.forget_sso_provider(p_domain text, p_asked_at timestamp with time zone)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    update vestibule.sso_domains set provider_id = null, asked_at = p_asked_at
    where domain = p_domain and asked_at < p_asked_at
$$;
grant execute on function vestibule.forget_sso_provider to vestibule_service;
