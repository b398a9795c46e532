//! The manager: where sessions come from.

use super::{Builder, Finder, Session, Source, cap, host::Shared, source::Presented};
use crate::{Device, Driver, Platform, Result, System};
use alloc::{sync::Arc, vec::Vec};

/// Opens, finds and revokes the sessions of one store. Build it once; clones are cheap.
pub struct Sessions<D, P = System> {
    pub(super) shared: Arc<Shared<D, P>>,
}

impl<D, P> Clone for Sessions<D, P> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone() }
    }
}

impl<D: Driver> Sessions<D> {
    /// Starts choosing options for sessions in this store.
    pub fn builder(driver: D) -> Builder<D> {
        Builder::new(driver)
    }
}

impl<D: Driver, P: Platform> Sessions<D, P> {
    /// The source's session, or a new one: the manual's `new`.
    pub fn open<'s, 'a, S: Into<Source<'a>>>(
        &'s self,
        source: S,
    ) -> impl Future<Output = Result<Session<D, P>>> + use<'s, D, P, S> {
        self.fetch(source.into().present(&self.shared.config, self.shared.scope_of.as_ref()), true)
    }

    /// The source's session. Never creates one, so the result may be empty or expired.
    pub fn load<'s, 'a, S: Into<Source<'a>>>(
        &'s self,
        source: S,
    ) -> impl Future<Output = Result<Session<D, P>>> + use<'s, D, P, S> {
        self.fetch(source.into().present(&self.shared.config, self.shared.scope_of.as_ref()), false)
    }

    pub(super) async fn fetch(&self, presented: Result<Presented>, may_create: bool) -> Result<Session<D, P>> {
        let Presented { client, visit } = presented?;
        let engine = self.shared.engine(&[]);
        let state = if may_create { engine.open(client).await } else { engine.load(client).await };
        let state = state?;
        #[cfg(feature = "secure")]
        if let Some((on_theft, theft)) = self.shared.on_theft.as_ref().zip(state.theft()) {
            on_theft(theft);
        }
        Ok(Session::new(self.shared.clone(), state, visit))
    }

    /// Goes through the live sessions, and removes the expired ones that it meets. It moves no access time and checks
    /// no address.
    ///
    /// ```
    /// # pollster::block_on(async {
    /// # let sessions = edgesession::Sessions::builder(edgesession::driver::Memory::new()).build()?;
    /// let mut finder = sessions.find();
    /// while let Some(mut session) = finder.next().await? {
    ///     if session.has("banned")? {
    ///         session.delete();
    ///         session.flush().await?;
    ///     }
    /// }
    /// # Ok::<(), edgesession::Error>(()) }).unwrap();
    /// ```
    pub fn find(&self) -> Finder<D, P> {
        Finder::new(self.clone())
    }

    /// A user's live sessions, in no order. If they are more than the platform's cap on store calls lets it read, the
    /// error is `Limit`, and [`Finder::user`] can page through them.
    pub async fn of_user(&self, user: &str) -> Result<Vec<Device>> {
        self.shared
            .engine(&[])
            .of_user(user)
            .await
            .map_err(|error| cap::explain(error, "page through them with find().user(user)"))
    }

    /// Ends a user's sessions, but for the one whose handle is `except`: an id there is refused. Returns how many it
    /// ended. A `Limit` error says that the platform's cap on store calls stopped it, and another request must go on.
    pub async fn revoke_user(&self, user: &str, except: Option<&str>) -> Result<usize> {
        let outcome = self.shared.engine(&[]).revoke_user(user, except).await;
        outcome.map_err(|error| cap::explain(error, "call revoke_user again in another request"))
    }

    /// Ends the session with this handle, whoever's it is. False if there was none.
    pub async fn revoke(&self, handle: &str) -> Result<bool> {
        self.shared.engine(&[]).revoke(handle).await
    }

    /// The store.
    pub fn driver(&self) -> &D {
        &self.shared.driver
    }
}
