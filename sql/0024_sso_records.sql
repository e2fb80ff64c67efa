-- A record of a domain's SAML provider says when it was true, and stays when the provider goes.

alter table vestibule.sso_domains
    alter provider_id drop not null,
    add asked_at timestamptz not null default '-infinity';

drop function vestibule.read_sso_provider, vestibule.record_sso_provider, vestibule.forget_sso_provider;

-- Whether this is the domain's provider. Null if no record names either of them.
create function vestibule.is_sso_provider(p_domain text, p_provider_id uuid)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select bool_or((domain = p_domain and provider_id = p_provider_id) is true)
    from vestibule.sso_domains where domain = p_domain or provider_id = p_provider_id
$$;

-- A login can be held back for minutes, so the latest question to Supabase counts, not the latest answer.
create function vestibule.record_sso_provider(p_domain text, p_provider_id uuid, p_asked_at timestamptz)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.sso_domains as known values (p_domain, p_provider_id, p_asked_at)
    on conflict (domain) do update set provider_id = p_provider_id, asked_at = p_asked_at
    where known.asked_at < p_asked_at
$$;

-- Adds no row, since anyone can type any domain.
create function vestibule.forget_sso_provider(p_domain text, p_asked_at timestamptz)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    update vestibule.sso_domains set provider_id = null, asked_at = p_asked_at
    where domain = p_domain and asked_at < p_asked_at
$$;

grant execute on function vestibule.is_sso_provider, vestibule.record_sso_provider, vestibule.forget_sso_provider
to vestibule_service;

select vestibule.finish_migration(24);
