-- Written by `make schema`, to be read. To change a definition, add a migration.

-- The user's password, passkeys and linked accounts count for this email address.
create table vestibule.verified_emails (
    user_id uuid not null,
    -- In lower case.
    email text not null,
    -- False for a user who signed in before this table existed, and has not verified since.
    by_mail boolean not null,
    verified_at timestamp with time zone not null default now(),
    PRIMARY KEY (user_id, email)
);
alter table vestibule.verified_emails enable row level security;

-- Gives by_mail, or null without a row. p_changed_at is when the user changed to this address, if
-- they did. A row from an earlier time with the address does not count, but the mail of a change
-- can be confirmed a day before the change is made.
create function vestibule.read_verified_email(p_user_id uuid, p_email text, p_changed_at timestamp with time zone)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select by_mail from vestibule.verified_emails
    where user_id = p_user_id and email = lower(p_email)
      and (p_changed_at is null or verified_at > p_changed_at - interval '1 day')
$$;
grant execute on function vestibule.read_verified_email to vestibule_service;

create function vestibule.verify_email(
    p_user_id uuid,
    p_email text,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.verified_emails values (p_user_id, lower(p_email), true, now())
    on conflict (user_id, email) do update set by_mail = true, verified_at = excluded.verified_at;
    select vestibule.record_event('first_proof', p_user_id, p_email, p_address, p_user_agent, p_detail);
$$;
grant execute on function vestibule.verify_email to vestibule_service;

-- Whether the user's latest change of email address came after p_since and led to p_email.
create function vestibule.has_changed_email(p_user_id uuid, p_email text, p_since timestamp with time zone)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select coalesce((
        select lower(email) = lower(p_email) from vestibule.audit
        where user_id = p_user_id and at >= p_since and event = 'email_changed'
        order by at desc limit 1
    ), false)
$$;
grant execute on function vestibule.has_changed_email to vestibule_service;

-- The address that the user last asked for after p_since, unless a change of address or of password
-- followed. A request that was not sent does not count.
create function vestibule.read_pending_email(p_user_id uuid, p_since timestamp with time zone)
returns text
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select case when event = 'email_change_requested' then substring(detail from '^to (.*@.*)') end
    from (
        select at, event, detail, lead(event) over (order by at) as next_event from vestibule.audit
        where user_id = p_user_id and at >= p_since and (
            event in ('email_change_requested', 'email_changed', 'password_changed')
            or (event = 'email_change_failed' and detail = 'not sent')
        )
    ) events
    where event <> 'email_change_failed'
      and (event, next_event) is distinct from ('email_change_requested', 'email_change_failed')
    order by at desc limit 1
$$;
grant execute on function vestibule.read_pending_email to vestibule_service;
