//! Redis: one string for each blob, which expires by itself.

use std::time::Duration;

use redis::{
    Client, Cmd, Connection, ConnectionAddr, ErrorKind, FromRedisValue, RedisError, RedisResult, ServerErrorKind,
};

use super::service::{Answer, Failure, Service};
use crate::base::clock::{DAY, millis};

const MAX_REDIRECTS: usize = 4;

pub struct Redis {
    /// The server of the URL, then the nodes of its cluster that it has pointed to.
    nodes: Vec<Node>,
}

struct Node {
    client: Client,
    connection: Option<Connection>,
}

impl Node {
    /// A server may close an idle connection while a command runs, so one that is gone is replaced.
    fn query<T: FromRedisValue>(&mut self, command: &Cmd, was_sent_here: bool) -> RedisResult<T> {
        let ask = |connection: &mut Connection| {
            if was_sent_here {
                redis::cmd("ASKING").exec(connection)?;
            }
            command.query(connection)
        };
        match self.connection.as_mut().map(ask) {
            Some(Err(error)) if error.is_io_error() => {}
            Some(result) => return result,
            None => {}
        }
        ask(self.connection.insert(self.client.get_connection()?))
    }
}

impl Redis {
    pub fn new(url: &str) -> Result<Self, String> {
        // The parser's own message may quote the URL, password and all.
        let client = Client::open(url).map_err(|_| "its URL is not a valid Redis URL")?;
        Ok(Self { nodes: vec![Node { client, connection: None }] })
    }

    fn query<T: FromRedisValue>(&mut self, command: &Cmd) -> Answer<T> {
        let (mut node, mut asking) = (0, false);
        for _ in 0..=MAX_REDIRECTS {
            let error = match self.nodes[node].query(command, asking) {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            let Some(next) = error.redirect_node().and_then(|(address, _)| self.node_at(address, node)) else {
                return Err(failure(&error, node > 0));
            };
            (node, asking) = (next, error.kind() == ErrorKind::Server(ServerErrorKind::Ask));
        }
        Err(Failure::Passing("the nodes of its cluster point to each other".into()))
    }

    /// An address with no host means the host of the node that gave it.
    fn node_at(&mut self, address: &str, from: usize) -> Option<usize> {
        let (info, (new_host, new_port)) = (self.nodes[from].client.get_connection_info(), address.rsplit_once(':')?);
        let mut place = info.addr().clone();
        let (ConnectionAddr::Tcp(host, port) | ConnectionAddr::TcpTls { host, port, .. }) = &mut place else {
            return None;
        };
        *port = new_port.parse().ok()?;
        if !new_host.is_empty() {
            new_host.trim_matches(['[', ']']).clone_into(host);
        }
        let client = Client::open(info.clone().set_addr(place.clone())).ok()?;
        self.nodes.iter().position(|node| *node.client.get_connection_info().addr() == place).or_else(|| {
            self.nodes.push(Node { client, connection: None });
            Some(self.nodes.len() - 1)
        })
    }
}

fn failure(error: &RedisError, was_redirected: bool) -> Failure {
    use ServerErrorKind::{BusyLoading, ClusterDown, MasterDown, TryAgain};
    let cause = if was_redirected { format!("another node of its cluster: {error}") } else { error.to_string() };
    match error.kind() {
        ErrorKind::Server(BusyLoading | ClusterDown | MasterDown | TryAgain) => Failure::Passing(cause),
        ErrorKind::Io => Failure::Unreachable(cause),
        _ => Failure::Refused(cause),
    }
}

fn command(verb: &str, name: &str) -> Cmd {
    let mut command = redis::cmd(verb);
    command.arg(format!("ralph-cache/{name}"));
    command
}

impl Service for Redis {
    fn get(&mut self, name: &str, limit: usize) -> Answer<Option<Vec<u8>>> {
        // Unlike GET, this bounds the answer. A missing key reads as empty.
        let bytes: Vec<u8> = self.query(command("GETRANGE", name).arg(0).arg(limit))?;
        Ok(Some(bytes).filter(|bytes| !bytes.is_empty()))
    }

    fn put(&mut self, name: &str, bytes: &[u8], lifetime: Duration) -> Answer<()> {
        self.query(command("SET", name).arg(bytes).arg("PX").arg(millis(lifetime.min(DAY * 36_500)).max(1)))
    }

    fn delete(&mut self, name: &str) -> Answer<()> {
        self.query(&command("DEL", name))
    }
}
