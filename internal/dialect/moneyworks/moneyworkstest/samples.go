package moneyworkstest

// What the sample server knows. Everything is made up.
const (
	Document       = "Acme.moneyworks"
	NestedDocument = "Sales/North West/Acme.moneyworks"
	OpenDocument   = "Open.moneyworks" // it has no passwords

	Folder         = "Sales"
	FolderPassword = "folder-password"
)

var passwords = map[string]string{"alice": "alice-password", "bob": "b@b:pass word", "robot": "robot-password"}

type field struct{ name, value string }

type record []field

var lines = []record{
	{{"detail.stockcode", "BOLT"}, {"detail.gross", "11.50"}, {"detail.costprice", "LINE-SECRET-1"}},
	{{"detail.stockcode", "NUT"}, {"detail.gross", "2.30"}, {"detail.costprice", "LINE-SECRET-2"}},
}

var samples = map[string][]record{
	"name": {
		{{"code", "ASH"}, {"name", "Ash & Elm"}, {"bankaccountnumber", "BANK-SECRET-1"}, {"state", "NORTH"}, {"comment", ""}},
		{{"code", "BIRCH"}, {"name", "Birch Café"}, {"bankaccountnumber", "BANK-SECRET-2"}, {"state", "SOUTH"}, {"comment", ""}},
	},
	"product": {
		{{"code", "BOLT"}, {"sellprice", "10.00"}, {"costprice", "COST-SECRET-1"}},
		{{"code", "NUT"}, {"sellprice", "2.00"}, {"costprice", "COST-SECRET-2"}},
	},
	"transaction": {{{"sequencenumber", "7"}, {"ourref", "1001"}, {"namecode", "ASH"}, {"gross", "13.80"}}},
	"detail":      lines,
	"account":     {{{"code", "4000"}, {"description", "Sales"}}},
	"login":       {{{"initials", "AL"}, {"password", "LOGIN-SECRET"}}},
}
