//! How a command reaches Lictor: over the network, or straight to the database as the operator.

use std::{path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, anyhow, bail};
use axum::http::{HeaderValue, Request, Response, header::AUTHORIZATION};
use clap::Args;
use tonic::{
    Status,
    body::Body,
    service::Routes,
    transport::{Channel, Endpoint},
};
use tower::{BoxError, ServiceExt, util::BoxCloneSyncService};

use super::args;
use crate::{
    admin::Admin,
    server::{Authenticator, admin_routes},
    store::Database,
};

/// What the generated clients are made with.
pub type Transport = BoxCloneSyncService<Request<Body>, Response<Body>, Status>;

#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub struct AdminArgs {
    /// The admin API's address. It is used instead of the database if both are given
    #[arg(long, env = "LICTOR_SERVER", value_name = "ADDR")]
    server: Option<String>,
    #[command(flatten)]
    token: TokenArgs,
    /// Act as the operator, straight on the database
    #[arg(long, env = "LICTOR_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,
}

#[derive(Args)]
pub struct TokenArgs {
    /// The operator token, an API key or an OIDC token
    #[arg(long, env = "LICTOR_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    token: Option<String>,
    /// A file that holds the token
    #[arg(long, env = "LICTOR_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
}

pub enum Route {
    Server(Transport),
    Database(Arc<Admin>),
}

impl AdminArgs {
    pub async fn route(&self) -> anyhow::Result<Route> {
        let has_token = self.token.token.is_some() || self.token.token_file.is_some();
        match (&self.server, &self.database_url) {
            (Some(server), _) if has_token => Ok(Route::Server(self.token.connect(server).await?)),
            (Some(_), _) => bail!("--server needs --token or --token-file"),
            // Whoever passes a token expects to be held to its permissions.
            (None, _) if has_token => {
                bail!("a token is for the admin API; pass --server too")
            }
            (None, Some(url)) => {
                let database: Database = url.parse()?;
                database.connect().await?;
                Ok(Route::Database(Arc::new(Admin::new(&database, None))))
            }
            (None, None) => bail!("pass --server and a token, or --database-url"),
        }
    }

    pub async fn transport(&self) -> anyhow::Result<Transport> {
        Ok(match self.route().await? {
            Route::Server(transport) => transport,
            Route::Database(admin) => in_process(admin_routes(Authenticator::local(admin), None)),
        })
    }
}

impl TokenArgs {
    pub async fn connect(&self, server: &str) -> anyhow::Result<Transport> {
        let token = args::secret(self.token.clone(), self.token_file.as_deref())?;
        remote(connect(server).await?, token.as_deref())
    }
}

/// Calls services without a socket in between.
pub fn in_process(routes: Routes) -> Transport {
    Transport::new(ServiceExt::<Request<Body>>::map_err(routes, |never| match never {}))
}

async fn connect(server: &str) -> anyhow::Result<Channel> {
    let url = if server.contains("://") { server.into() } else { format!("http://{server}") };
    let endpoint = Endpoint::new(url).with_context(|| format!("{server} is not an address"))?;
    endpoint.connect_timeout(Duration::from_secs(5)).connect().await.map_err(|error| {
        anyhow!("cannot reach Lictor at {server}: {}", anyhow::Error::new(error).root_cause())
    })
}

fn remote(channel: Channel, token: Option<&str>) -> anyhow::Result<Transport> {
    let header = token.map(|token| HeaderValue::from_str(&format!("Bearer {token}"))).transpose();
    let mut header = header.context("the token has characters that no token has")?;
    header.iter_mut().for_each(|header| header.set_sensitive(true));
    let with_token = channel.map_request(move |mut request: Request<Body>| {
        request.headers_mut().extend(header.clone().map(|value| (AUTHORIZATION, value)));
        request
    });
    Ok(Transport::new(with_token.map_err(|error| Status::from_error(BoxError::from(error)))))
}
