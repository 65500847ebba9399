//! Changes to OUs, principals and groups.

use std::collections::BTreeSet;

use super::Planner;
use crate::{
    admin::{Cause, Error, OuRef, Result},
    model::{
        Binding, Effect, Group, Holder, Name, Ou, OuId, Principal, PrincipalId, Record, RecordKind,
        Row, Scope, quoted,
    },
    store::{self, Filter},
};

impl Planner<'_> {
    pub(super) fn create_ou(&mut self, parent: &OuRef, name: Name) -> Result<()> {
        let ou = Ou {
            id: OuId::random(),
            parent: Some(parent.resolve(self.snapshot, "parent")?),
            name: Some(name),
        };
        self.put(None, Record::Ou(ou.clone()))?;
        self.require_free_path(&ou)
    }

    pub(super) async fn update_ou(
        &mut self,
        ou: &OuRef,
        parent: Option<&OuRef>,
        name: Option<Name>,
    ) -> Result<()> {
        let (row, old) = self.ou_below_root(ou).await?;
        let parent = parent.map(|it| it.resolve(self.snapshot, "parent")).transpose()?;
        let new = Ou { id: old.id, parent: parent.or(old.parent), name: name.or(old.name) };
        self.put(Some(row), Record::Ou(new.clone()))?;
        self.require_free_path(&new)
    }

    pub(super) async fn delete_ou(&mut self, ou: &OuRef) -> Result<()> {
        let (row, Ou { id, .. }) = self.ou_below_root(ou).await?;
        self.remove(row)?;
        let contents = [
            (RecordKind::Ou, "parent", "has OUs below it"),
            (RecordKind::Group, "ou", "has groups"),
            (RecordKind::Principal, "home", "is the home of principals"),
            (RecordKind::Resource, "scope", "has resources"),
            (RecordKind::Settings, "guest_home", "is the guest home"),
        ];
        for (kind, field, why) in contents {
            if !self.rows(kind, &[Filter::Ou(field, id)], Some(1)).await?.is_empty() {
                return Err(Cause::InUse
                    .at("ou", format_args!("{} {why}", quoted(self.snapshot.spell_ou(id)))));
            }
        }
        self.cascade_from(Holder::Ou(id)).await?;
        self.cascade(RecordKind::Binding, Filter::Ou("scope", id)).await?;
        self.cascade(RecordKind::Delegation, Filter::Ou("scope", id)).await
    }

    async fn ou_below_root(&mut self, ou: &OuRef) -> Result<(Row, Ou)> {
        let id = ou.target(self.snapshot)?;
        match self
            .rows(RecordKind::Ou, &[Filter::Ou("id", id)], None)
            .await?
            .pop()
            .zip(self.snapshot.ou(id))
        {
            Some((row, ou)) if ou.parent.is_some() => Ok((row, ou)),
            _ => Err(Cause::ReadOnly.at("ou", "the root cannot be renamed, moved or deleted")),
        }
    }

    fn require_free_path(&self, ou: &Ou) -> Result<()> {
        let (Some(parent), Some(name)) = (ou.parent, &ou.name) else { return Ok(()) };
        let path = format!("{}/{name}", self.snapshot.spell_ou(parent));
        match self.snapshot.resolve(Scope::Path(&path)) {
            Some(other) if other != ou.id => {
                Err(Cause::AlreadyExists
                    .because(format_args!("OU {} exists already", quoted(path))))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn create_principal(
        &mut self,
        id: PrincipalId,
        home: &OuRef,
        disabled: bool,
        aliases: BTreeSet<PrincipalId>,
    ) -> Result<()> {
        let (exists, home) =
            (self.snapshot.principal(&id).is_some(), home.resolve(self.snapshot, "home")?);
        self.create(Record::Principal(Principal { id, home, disabled, aliases }), exists)
    }

    pub(super) async fn update_principal(
        &mut self,
        id: &PrincipalId,
        home: Option<OuRef>,
        disabled: Option<bool>,
        aliases: Option<BTreeSet<PrincipalId>>,
    ) -> Result<()> {
        let old = self.named(RecordKind::Principal, "id", id.as_str()).await?;
        let mut new = old.record.clone();
        if let Record::Principal(principal) = &mut new {
            principal.home =
                home.map_or(Ok(principal.home), |it| it.resolve(self.snapshot, "home"))?;
            principal.disabled = disabled.unwrap_or(principal.disabled);
            aliases.into_iter().for_each(|aliases| principal.aliases = aliases);
        }
        self.put(Some(old), new)
    }

    pub(super) async fn delete_principal(&mut self, id: PrincipalId) -> Result<()> {
        let old = self.named(RecordKind::Principal, "id", id.as_str()).await?;
        self.remove(old)?;
        self.cascade(RecordKind::Delegation, Filter::is("from_principal", &id)).await?;
        self.cascade(RecordKind::Delegation, Filter::is("to_principal", &id)).await?;
        for owned in self.rows(RecordKind::Resource, &[Filter::is("owner", &id)], None).await? {
            let mut ownerless = owned.record.clone();
            if let Record::Resource(resource) = &mut ownerless {
                std::sync::Arc::make_mut(resource).owner = None;
            }
            self.step.difference.put_record(Some(owned), ownerless);
        }
        self.cascade_from(Holder::Principal(id)).await
    }

    /// At the root, since that is where it binds.
    pub(super) async fn enroll(&mut self, id: PrincipalId) -> Result<()> {
        self.access.require("authz:principal:enroll", None, None)?;
        self.step.exempt = true;
        let snapshot = self.snapshot;
        let id = snapshot.unalias(id.as_str()).parse().unwrap_or(id);
        let principal = self.register(&id, snapshot.settings().guest_home)?;
        let mut role = snapshot.default_role().filter(|_| !snapshot.has_own_binding(&id));
        if let Some(admin_role) = snapshot.admin_role().filter(|_| id.as_str().starts_with("user:"))
            && !store::ever_bound(self.connection, self.org, &snapshot.role_and_heirs(admin_role))
                .await?
        {
            role = Some(admin_role);
        }
        if let Some(role) = role.filter(|_| !principal.disabled) {
            self.bind_at_root(&id, role)?;
        }
        self.step.subject = Some(Record::Principal(principal));
        Ok(())
    }

    /// Makes sure that the principal is registered: if need be at `home`, or else at the root.
    pub(super) fn register(&mut self, id: &PrincipalId, home: Option<OuId>) -> Result<Principal> {
        if let Some(principal) = self.snapshot.principal(id) {
            return Ok(principal);
        }
        let principal = Principal {
            id: id.clone(),
            home: home.map_or_else(|| self.root(), Ok)?,
            disabled: false,
            aliases: BTreeSet::new(),
        };
        self.step.difference.put_record(None, Record::Principal(principal.clone()));
        Ok(principal)
    }

    pub(super) fn bind_at_root(&mut self, id: &PrincipalId, role: &Name) -> Result<()> {
        let (holder, role, scope) = (Holder::Principal(id.clone()), role.clone(), self.root()?);
        let binding = Binding { holder, role, scope, effect: Effect::Allow, expires: None };
        self.step.difference.put_record(None, Record::Binding(binding));
        Ok(())
    }

    fn root(&self) -> Result<OuId> {
        self.snapshot
            .root()
            .ok_or_else(|| Error::not_found("", "OU", format_args!("/{}", self.snapshot.org())))
    }

    pub(super) fn create_group(
        &mut self,
        name: Name,
        ou: &OuRef,
        description: String,
    ) -> Result<()> {
        let (exists, ou) =
            (self.snapshot.group(name.as_str()).is_some(), ou.resolve(self.snapshot, "ou")?);
        self.create(Record::Group(Group { name, ou, description }), exists)
    }

    pub(super) async fn update_group(
        &mut self,
        name: &Name,
        ou: Option<OuRef>,
        description: Option<String>,
    ) -> Result<()> {
        let name = self.snapshot.spell_group(name);
        let old = self.named(RecordKind::Group, "name", name.as_str()).await?;
        let mut new = old.record.clone();
        if let Record::Group(group) = &mut new {
            group.ou = ou.map_or(Ok(group.ou), |it| it.resolve(self.snapshot, "ou"))?;
            description.into_iter().for_each(|text| group.description = text);
        }
        self.put(Some(old), new)
    }

    pub(super) async fn delete_group(&mut self, name: &Name) -> Result<()> {
        let name = self.snapshot.spell_group(name);
        let old = self.named(RecordKind::Group, "name", name.as_str()).await?;
        self.remove(old)?;
        self.cascade(RecordKind::Membership, Filter::is("group_name", name)).await?;
        self.cascade_from(Holder::Group(name.clone())).await
    }
}
