//! Accepting connections, with a limit on their number and on the time that each may take.

use std::collections::HashMap;
use std::io;
use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use p25scm_telemetry::throttled;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::Ends;
use crate::routes::router;
use crate::state::State;

/// Well below the usual limit of 1,024 open files, so that the database can always open its journal.
const MAX_CONNECTIONS: usize = 256;

const MAX_HEADER_OCTETS: usize = 32 << 10;

/// After this long a connection takes no new request, and after twice as long it is cut.
const LIFETIME: Duration = Duration::from_secs(300);

/// Prepares to serve `listener`. The function that is returned then serves it for ever.
pub fn server(
    listener: std::net::TcpListener,
    state: Arc<State>,
) -> io::Result<impl FnOnce() + Send> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
    Ok(move || runtime.block_on(accept(listener, state)))
}

async fn accept(listener: TcpListener, state: Arc<State>) {
    let (router, mut open) = (
        router(state.clone()),
        Vec::<(IpAddr, JoinHandle<()>)>::new(),
    );
    loop {
        let accepted = listener.accept().await.and_then(|(stream, peer)| {
            let [browser, console] =
                [peer, stream.local_addr()?].map(|end| end.ip().to_canonical());
            Ok((stream, Ends { browser, console }))
        });
        let (stream, ends) = match accepted {
            Ok(connection) => connection,
            Err(error) => {
                throttled!(warn, "the console cannot accept a connection: {error}");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        open.retain(|(_, task)| !task.is_finished());
        if open.len() >= MAX_CONNECTIONS {
            make_room(&mut open);
        }
        let task = tokio::spawn(greet(stream, ends, router.clone(), state.clone()));
        open.push((super::network_of(ends.browser), task));
        // Lets a connection that was cut close its socket before the next one is accepted.
        tokio::task::yield_now().await;
    }
}

/// Cuts the oldest connection of the address that has the most, so that nobody can keep others out
/// by holding connections open.
fn make_room(open: &mut Vec<(IpAddr, JoinHandle<()>)>) {
    let mut counts = HashMap::<IpAddr, usize>::new();
    (open.iter()).for_each(|(address, _)| *counts.entry(*address).or_default() += 1);
    let most = counts.values().max();
    if let Some(oldest) = open
        .iter()
        .position(|(address, _)| counts.get(address) == most)
    {
        let (from, task) = open.remove(oldest);
        throttled!(warn, %from, "the console has {MAX_CONNECTIONS} connections, so the oldest is cut");
        task.abort();
    }
}

async fn greet(stream: TcpStream, ends: Ends, router: Router, state: Arc<State>) {
    let (from, patience) = (ends.browser, state.settings.browser_patience);
    // Without this a page only comes a little later.
    let _ = stream.set_nodelay(true);
    let Some(tls) = &state.settings.tls else {
        return converse(stream, ends, router, patience).await;
    };
    match timeout(patience, tls.acceptor().accept(stream)).await {
        Ok(Ok(stream)) => converse(stream, ends, router, patience).await,
        Ok(Err(error)) => {
            throttled!(info, %from, "a TLS handshake with the console failed: {error}")
        }
        Err(_) => tracing::debug!(%from, "a TLS handshake with the console took too long"),
    }
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    ends: Ends,
    router: Router,
    patience: Duration,
) {
    let router = TowerToHyperService::new(router);
    let service = service_fn(move |mut request: Request<Incoming>| {
        request.extensions_mut().insert(ends);
        router.call(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(patience);
    http.max_buf_size(MAX_HEADER_OCTETS).half_close(true);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    if timeout(LIFETIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        // However the connection ends, nothing is left to do for it.
        let _ = timeout(LIFETIME, connection).await;
    }
}
