package signin

func (c *caller) Account() (account string, signedIn bool) {
	if !c.state.signedIn() {
		return "", false
	}
	return c.Auth.AccountOf(c.session.Identity), true
}

func (c *caller) Withdraw() {
	if c.state == withToken && !c.sentToken() {
		_ = c.endSession() // if the store fails, the client gets its token after all
	}
}
