//! A signed-in visitor whose token rotates, and perhaps a thief who copies it from the browser at any moment.
//!
//! The promise: until the thief makes a request, the visitor is never signed out, keeps one handle and loses no write.
//! A copy that a rotation has passed opens nothing. If both go on, the session is ended and the application is told.

use crate::{
    browser::{Jar, Sent},
    schedule::{Outcome, is_done, managers},
    world::{Sabotage, World, pause},
};
use edgesession::{HeaderEdit, Result, Sessions};
use std::{
    cell::{Cell, RefCell},
    pin::{Pin, pin},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

const USER: &str = "customer";
const INTERVAL: i64 = 900;
const GRACE: i64 = 30;
/// A request and a response together are on their way for less than the grace, as docs/security.md requires. A handler
/// may take any time.
const BURST_SECONDS: i64 = 25;
const VISITOR: usize = 0;
const THIEF: usize = 1;

type Headers = Result<Vec<HeaderEdit>>;

struct Server {
    world: World,
    processes: [Sessions<World, World>; 2],
    handle: RefCell<Option<String>>,
    has_thief_come: Cell<bool>,
    /// Whether the visitor has been through a whole rotation since the cookie was copied.
    is_copy_stale: Cell<bool>,
    /// Whether the last request of each client saw the user.
    is_signed_in: [Cell<bool>; 2],
    attempted: Cell<u32>,
    acknowledged: Cell<u32>,
    burst: Cell<usize>,
    /// How many handlers wait for a later burst.
    sleeping: Cell<usize>,
    violation: RefCell<Option<String>>,
}

impl Server {
    fn require(&self, holds: bool, violation: &str) {
        if !holds {
            self.violation.borrow_mut().get_or_insert_with(|| violation.into());
        }
    }

    async fn serve(&self, client: usize, request: Sent, may_be_slow: bool) -> Headers {
        let world = &self.world;
        pause().await;
        let acknowledged = self.acknowledged.get();
        let mut session = self.processes[world.below(2)].load(&request).await?;
        let is_signed_in = session.user() == Some(USER);
        world.note(|| format!("the {} sees {:?}", ["visitor", "thief"][client], session.user()));
        self.is_signed_in[client].set(is_signed_in);
        self.require(is_signed_in || self.has_thief_come.get(), "a visitor with no thief is signed out");
        self.require(!(is_signed_in && client == THIEF && self.is_copy_stale.get()), "a stale copy opens the session");
        if !is_signed_in {
            return Ok(Vec::new());
        }
        self.require(session.handle() == *self.handle.borrow(), "the handle has changed");
        let count: u32 = session.get("count")?.unwrap_or(0);
        self.require((acknowledged..=self.attempted.get()).contains(&count), "a write is lost or applied twice");
        if may_be_slow && world.chance(15) {
            world.note(|| "its handler is slow".into());
            let until = self.burst.get() + 1 + world.below(3);
            while self.burst.get() < until {
                self.sleeping.update(|count| count + 1);
                pause().await;
            }
        }
        let is_write = world.chance(50);
        if is_write {
            self.attempted.update(|count| count + 1);
            session.update("count", |count: Option<u32>| count.unwrap_or(0) + 1)?;
            session.flush().await?;
            self.acknowledged.update(|count| count + 1);
        }
        pause().await;
        session.commit(|_| None).await
    }
}

struct Exchange<'a> {
    number: usize,
    client: usize,
    response: Option<Headers>,
    work: Pin<Box<dyn Future<Output = Headers> + 'a>>,
}

struct Clients<'a> {
    server: &'a Server,
    jars: [Jar; 2],
    /// The requests whose handlers outlast a burst.
    slow: Vec<Exchange<'a>>,
    sent: usize,
}

impl Clients<'_> {
    /// Sends a request for each of `clients`, with no regard for what is still on its way.
    fn burst(&mut self, mut clients: Vec<usize>, is_rough: bool) {
        let Server { world, sleeping, burst, has_thief_come, .. } = self.server;
        burst.update(|number| number + 1);
        let (end, haste) = (world.now.get() + BURST_SECONDS, world.pick(&[3, 15, 50]));
        let mut exchanges = std::mem::take(&mut self.slow);
        while !(clients.is_empty() && exchanges.is_empty()) {
            if !clients.is_empty() && (exchanges.is_empty() || world.chance(haste)) {
                let client = clients.remove(0);
                has_thief_come.update(|has_come| has_come || client == THIEF);
                let work = Box::pin(self.server.serve(client, self.jars[client].send(world), is_rough));
                self.sent += 1;
                exchanges.push(Exchange { number: self.sent, client, response: None, work });
                continue;
            }
            if world.chance(10) {
                world.advance(world.pick(&[1, 1, 10]).min(end - world.now.get()));
            }
            let at = world.below(exchanges.len());
            let Exchange { number, response, work, .. } = &mut exchanges[at];
            world.running.set(*number);
            if response.is_none() {
                sleeping.set(0);
                is_done(pin!(async { *response = Some(work.await) }));
                if sleeping.get() > 0 {
                    self.slow.push(exchanges.remove(at));
                } else if is_rough && world.chance(1) {
                    world.note(|| "it dies".into());
                    exchanges.remove(at);
                }
            } else if world.chance(30) {
                match exchanges.remove(at) {
                    _ if is_rough && world.chance(30) => world.note(|| "its response is lost".into()),
                    Exchange { client, response: Some(Ok(headers)), .. } => self.jars[client].receive(world, &headers),
                    _ => {}
                }
            }
        }
    }

    /// These clients click through a whole rotation, with nothing lost.
    fn rotate(&mut self, clients: &[usize]) {
        for seconds in [GRACE, INTERVAL, 0, GRACE] {
            self.server.world.advance(seconds);
            self.burst(clients.into(), false);
        }
    }
}

pub(crate) fn run(seed: u64, sabotage: Sabotage, is_traced: bool) -> Outcome {
    let world = &World::new(seed, sabotage, is_traced);
    let (manager, thefts) = (managers(world), Arc::new(AtomicUsize::new(0)));
    let process = || {
        let thefts = thefts.clone();
        let builder = manager().expire("1d").on_theft(move |_| _ = thefts.fetch_add(1, Relaxed));
        let builder = builder.grace(if sabotage == Sabotage::NoGrace { 1 } else { GRACE });
        builder.rotate(if sabotage == Sabotage::NoRotation { 0 } else { INTERVAL }).build().unwrap()
    };
    let server = &Server {
        world: world.clone(),
        processes: [process(), process()],
        handle: RefCell::default(),
        has_thief_come: Cell::default(),
        is_copy_stale: Cell::default(),
        is_signed_in: Default::default(),
        attempted: Cell::default(),
        acknowledged: Cell::default(),
        burst: Cell::default(),
        sleeping: Cell::default(),
        violation: RefCell::default(),
    };
    let mut clients = Clients { server, jars: Default::default(), slow: Vec::new(), sent: 0 };
    crate::schedule::alone(world, async {
        let mut session = server.processes[0].open(()).await.unwrap();
        session.login(USER).unwrap();
        clients.jars[VISITOR].receive(world, &session.commit(|_| None).await.unwrap());
        server.handle.replace(session.handle());
    });

    world.failure_rate.set(world.pick(&[0, 0, 5, 15]));
    let (copied_in, is_thief_patient) = (world.below(14), world.chance(40));
    let rounds = 8;
    for round in 0..rounds {
        world.advance(world.pick(&[0, 5, GRACE - 1, GRACE, INTERVAL - 10, INTERVAL, INTERVAL]));
        if round == copied_in {
            world.note(|| "the cookie is copied".into());
            clients.jars[THIEF] = clients.jars[VISITOR].clone();
        }
        let active = if round >= copied_in && !is_thief_patient { 2 } else { 1 };
        clients.burst((0..=world.below(4)).map(|_| world.below(active)).collect(), true);
    }
    world.failure_rate.set(0);
    while !clients.slow.is_empty() {
        clients.burst(Vec::new(), false);
    }

    let is_robbed = copied_in < rounds;
    if is_robbed && !is_thief_patient {
        clients.rotate(&[VISITOR, THIEF]);
    } else {
        clients.rotate(&[VISITOR]);
        server.require(thefts.load(Relaxed) == 0, "a theft is told with no thief");
        server.is_copy_stale.set(true);
    }
    if is_robbed {
        clients.burst(vec![THIEF], false);
        clients.burst(vec![VISITOR, THIEF], false);
        server.require(!server.is_signed_in.iter().any(Cell::get), "two clients go on holding the session");
        // A request that dies, or a store that fails as it ends the session, leaves nobody to tell.
        let least = usize::from(is_thief_patient);
        server.require((least..=1).contains(&thefts.load(Relaxed)), "a theft is not told once");
    }
    Outcome { violation: server.violation.take(), steps: world.take_steps() }
}
