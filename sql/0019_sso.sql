-- Company SSO.

-- The SAML provider that Supabase chose for a mail domain at the latest login there. Only an
-- administrator can ask Supabase for its own list.
create table vestibule.sso_domains (
    domain text primary key,
    provider_id uuid not null
);
alter table vestibule.sso_domains enable row level security;

create function vestibule.read_sso_provider(p_domain text)
returns uuid
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select provider_id from vestibule.sso_domains where domain = p_domain
$$;

create function vestibule.record_sso_provider(p_domain text, p_provider_id uuid)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.sso_domains values (p_domain, p_provider_id)
    on conflict (domain) do update set provider_id = excluded.provider_id
$$;

create function vestibule.forget_sso_provider(p_domain text)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    delete from vestibule.sso_domains where domain = p_domain
$$;

grant execute on function vestibule.read_sso_provider, vestibule.record_sso_provider, vestibule.forget_sso_provider
to vestibule_service;

select vestibule.finish_migration(19);
