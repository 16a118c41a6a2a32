//! The orders that let somebody in, or shut them out: tokens, terminals and keys.

use super::{Step, Worker};
use crate::cai::cipher::KeyId;
use crate::device::files::key_file;
use crate::device::files::keyring_file::{KeyringFile, NamedKeys};
use crate::device::files::pairing_file::PairingFile;
use crate::engine::ports::Fault;
use crate::engine::{Act, Deed};
use crate::station::order::Refusal;
use crate::station::tokens::{Holder, Tokens};

fn invalid(fault: Fault) -> Refusal {
    Refusal::Invalid(fault.0)
}

impl Worker {
    fn changed(&self, what: String, by: &str) {
        self.record([Deed { by: by.to_owned(), llid: None, act: Act::Changed(what) }]);
    }

    pub(super) fn add_token(
        &self,
        Holder { name, role }: &Holder,
        by: &str,
    ) -> Result<Step, Refusal> {
        let token = Tokens::beside(&self.stored.file).add(name, *role).map_err(invalid)?;
        self.changed(format!("a {}'s token was made for {name}", role.word()), by);
        Ok(Step::Made(token))
    }

    pub(super) fn remove_token(&self, name: &str, by: &str) -> Result<Step, Refusal> {
        Tokens::beside(&self.stored.file).remove(name).map_err(invalid)?;
        self.changed(format!("the token of {name} was removed"), by);
        Ok(Step::Done)
    }

    pub(super) fn pair(&self, name: &str, by: &str) -> Result<Step, Refusal> {
        let address = self.stored.settings.network.address.addr();
        let key = PairingFile::beside(&self.stored.file).add(name, address).map_err(invalid)?;
        self.changed(format!("the terminal {name} was paired"), by);
        Ok(Step::Made(key_file::text(&key)))
    }

    pub(super) fn unpair(&self, name: &str, by: &str) -> Result<Step, Refusal> {
        PairingFile::beside(&self.stored.file).remove(name).map_err(invalid)?;
        self.changed(format!("the terminal {name} was removed"), by);
        Ok(Step::Done)
    }

    pub(super) fn add_keys(&self, keys: NamedKeys, by: &str) -> Result<Step, Refusal> {
        let ids: Vec<String> = keys.keys().map(KeyId::to_string).collect();
        KeyringFile::beside(&self.stored.file).add(keys).map_err(invalid)?;
        self.changed(format!("key {} was loaded", ids.join(", ")), by);
        Ok(Step::Done)
    }

    pub(super) fn remove_key(&self, id: KeyId, by: &str) -> Result<Step, Refusal> {
        KeyringFile::beside(&self.stored.file).remove(id).map_err(invalid)?;
        self.changed(format!("key {id} was removed"), by);
        Ok(Step::Done)
    }
}
