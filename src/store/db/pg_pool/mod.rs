//! A pool of PostgreSQL connections in which nothing waits for ever.
//!
//! sqlx's own pool tests a returned connection with no time limit, so each silent one would take its place for good.

mod server;

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use sqlx::{Connection, PgConnection};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{Instant, sleep, timeout, timeout_at},
};

use self::server::Session;
pub use self::server::{Server, no_answer};
use crate::store::{Error, Result};

/// How long a caller waits for a place, and then for a connection. That hides a quick restart.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long an idle connection gets to show that it is alive. Less than `/readyz` allows, so that it can try another.
const PING: Duration = Duration::from_millis(1500);
const RETRY_PAUSE: Duration = Duration::from_millis(200);
/// Older connections are replaced, which frees what their server processes have cached.
const LIFETIME: Duration = Duration::from_secs(1800);

pub struct Pool {
    server: Arc<Server>,
    size: u32,
    places: Arc<Semaphore>,
    idle: Mutex<Vec<Session>>,
    is_cut_off: AtomicBool,
}

impl Pool {
    pub fn new(server: Arc<Server>, size: u32) -> Arc<Self> {
        let places = Arc::new(Semaphore::new(size as usize));
        Arc::new(Self { server, size, places, idle: Mutex::default(), is_cut_off: AtomicBool::new(false) })
    }

    /// Whether the last caller that had a place got no connection.
    pub fn is_cut_off(&self) -> bool {
        self.is_cut_off.load(Relaxed)
    }

    pub async fn acquire(self: &Arc<Self>) -> Result<Pooled> {
        let place = timeout(PATIENCE, self.places.clone().acquire_owned()).await;
        let place = place.map_err(|_| Error::Unavailable("all connections to it are busy".into()))?;
        let place = place.map_err(|_| Error::Unavailable("the process is stopping".into()))?;
        let session = match self.reuse().await {
            Some(session) => Ok(session),
            None => Box::pin(self.connect()).await,
        };
        self.is_cut_off.store(session.is_err(), Relaxed);
        Ok(Pooled { session: Some(session?), is_sound: true, pool: self.clone(), _place: place })
    }

    /// Waits for the connections in use, and closes all.
    pub async fn close(&self) {
        let _all = self.places.acquire_many(self.size).await;
        self.places.close();
        let sessions = std::mem::take(&mut *self.idle());
        for session in sessions {
            let _ = timeout(PING, session.connection.close()).await;
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Session>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_idle(&self) -> Option<Session> {
        let mut idle = self.idle();
        idle.retain(|session| session.era == self.server.era() && session.opened.elapsed() < LIFETIME);
        idle.pop()
    }

    async fn reuse(&self) -> Option<Session> {
        while let Some(mut session) = self.take_idle() {
            match timeout(PING, session.connection.ping()).await {
                Ok(Ok(())) => return Some(session),
                Ok(Err(_)) => {}
                Err(_) => self.server.end_era(session.era),
            }
        }
        None
    }

    async fn connect(&self) -> Result<Session> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            match timeout_at(deadline, self.server.open_session()).await.map_err(|_| no_answer())? {
                Err(error) if error.is_transient() && Instant::now() + 2 * RETRY_PAUSE < deadline => {
                    sleep(RETRY_PAUSE).await;
                }
                outcome => return outcome,
            }
        }
    }
}

/// A connection that goes back to its pool on drop, unless it broke or was dropped in the middle of a statement.
pub struct Pooled {
    session: Option<Session>,
    is_sound: bool,
    pool: Arc<Pool>,
    _place: OwnedSemaphorePermit,
}

/// Stands over one statement.
pub struct Watch<'a> {
    server: &'a Arc<Server>,
    backend: &'a str,
    era: u64,
    is_sound: &'a mut bool,
}

impl Pooled {
    /// The connection for one statement, which must run under the watch.
    pub fn begin_statement(&mut self) -> Result<(&mut PgConnection, Watch<'_>)> {
        let session = self.session.as_mut().filter(|_| self.is_sound).ok_or_else(no_answer)?;
        self.is_sound = false;
        let Session { connection, backend, era, .. } = session;
        Ok((connection, Watch { server: &self.pool.server, backend, era: *era, is_sound: &mut self.is_sound }))
    }

    /// Closes the connection instead of using it again.
    pub fn discard(mut self) {
        self.is_sound = false;
    }
}

impl Watch<'_> {
    pub async fn over<T>(self, statement: impl Future<Output = Result<T>>) -> Result<T> {
        let Some(outcome) = self.server.watch(self.backend, statement).await else {
            self.server.end_era(self.era);
            let server = self.server.clone();
            let backend = self.backend.to_owned();
            tokio::spawn(async move { server.dismiss(&backend).await });
            return Err(no_answer());
        };
        // That includes a server which has become a standby: a new connection may lead to the new primary.
        *self.is_sound = !matches!(outcome, Err(Error::Unavailable(_)));
        outcome
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        if let Some(mut session) = self.session.take().filter(|_| self.is_sound) {
            // Else it would keep room for the largest value that it ever carried.
            session.connection.shrink_buffers();
            self.pool.idle().push(session);
        }
    }
}
