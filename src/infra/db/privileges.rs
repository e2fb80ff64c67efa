//! The privileges of the database role.

use super::{Db, Result};

/// What the connected role may do.
pub struct Privileges {
    pub can_serve: bool,
    pub beyond_serving: bool,
}

impl Db {
    pub async fn privileges(&self) -> Result<Privileges> {
        let sql = "select pg_has_role('vestibule_service', 'usage') or pg_has_role(relowner, 'usage'),
                          pg_has_role('vestibule_admin', 'member') or pg_has_role('vestibule_purge', 'member')
                          or has_table_privilege(oid, 'select, insert, update, delete')
                   from pg_class where oid = 'vestibule.sessions'::regclass";
        let row = self.row(sql, &[]).await?;
        Ok(Privileges {
            can_serve: row.try_get(0)?,
            beyond_serving: row.try_get(1)?,
        })
    }
}
