-- Email verification. Release 0.2.0 still uses the tables of migration 14 during an upgrade.

-- The user's password, passkeys and linked accounts count for this email address.
create table vestibule.verified_emails (
    user_id uuid not null,
    -- In lower case.
    email text not null,
    -- False for a user who signed in before this table existed, and has not verified since.
    by_mail boolean not null,
    verified_at timestamptz not null default now(),
    primary key (user_id, email)
);
alter table vestibule.verified_emails enable row level security;

insert into vestibule.verified_emails (user_id, email, by_mail)
select user_id, email, false
from (
    select user_id, lower(email) as email from vestibule.sessions where token_name is null
    union
    select user_id, lower(email) from vestibule.audit where event collate "C" in ('login', 'first_proof')
) as signed_in
where user_id is not null and email <> ''
  -- These users may still have a stranger's password, which 0.2.0 refused.
  and not exists (select from vestibule.first_proofs p where p.user_id = signed_in.user_id and p.voided_at is null);

-- Gives by_mail, or null without a row. p_changed_at is when the user changed to this address, if
-- they did. A row from an earlier time with the address does not count, but the mail of a change
-- can be confirmed a day before the change is made.
create function vestibule.read_verified_email(p_user_id uuid, p_email text, p_changed_at timestamptz)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select by_mail from vestibule.verified_emails
    where user_id = p_user_id and email = lower(p_email)
      and (p_changed_at is null or verified_at > p_changed_at - interval '1 day')
$$;

create function vestibule.verify_email(p_user_id uuid, p_email text, p_detail text, p_address inet, p_user_agent text)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.verified_emails values (p_user_id, lower(p_email), true, now())
    on conflict (user_id, email) do update set by_mail = true, verified_at = excluded.verified_at;
    select vestibule.record_event('first_proof', p_user_id, p_email, p_address, p_user_agent, p_detail);
$$;

grant execute on function vestibule.read_verified_email, vestibule.verify_email to vestibule_service;

select vestibule.finish_migration(30);
