// Writes import-hashes.json: one password as each product stores it, by .NET's own crypto classes.
// dotnet run import-hashes.cs > import-hashes.json
#:property PublishAot=false
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;

const string password = "Pässword 😀 1";
var utf16 = Encoding.Unicode.GetBytes(password);
// Holds half of a surrogate pair, which Orchard loses when it reads the salt as text.
byte[] salt = [0x00, 0xd8, .. RandomNumberGenerator.GetBytes(14)];
byte[] salted = [.. salt, .. utf16];
var nopSalt = Convert.ToBase64String(RandomNumberGenerator.GetBytes(5));
var nop = Encoding.UTF8.GetBytes(password + nopSalt);
var mojoSalt = RandomNumberGenerator.GetString("abcdefghijkmnopqrstuvwxyzABCDEFGHJKLMNPQRSTWXYZ23456789*$", 128);
var innerSalt = RandomNumberGenerator.GetBytes(16);
byte[] orchard = [0, .. innerSalt, .. Rfc2898DeriveBytes.Pbkdf2(Encoding.UTF8.GetBytes(Encoding.Unicode.GetString(salted)), innerSalt, 1000, HashAlgorithmName.SHA1, 32)];
var yaf = new byte[salted.Length];
utf16.CopyTo(yaf, 0);
salt.CopyTo(yaf, utf16.Length - 1);

string Spring(byte[] own, int rounds, HashAlgorithmName digest) =>
    Convert.ToHexStringLower([.. own, .. Rfc2898DeriveBytes.Pbkdf2(password, own, rounds, digest, 32)]);

Console.WriteLine(JsonSerializer.Serialize(new
{
    salt,
    umbracoLegacy = HMACSHA1.HashData(utf16, utf16),
    mysql = HMACSHA256.HashData(salt, salted),
    yaf = SHA1.HashData(yaf),
    orchard,
    orchardSha256 = SHA256.HashData(salted),
    nopSalt,
    nopSha1 = Convert.ToHexString(SHA1.HashData(nop)),
    nopSha512 = Convert.ToHexString(SHA512.HashData(nop)),
    mojoSalt,
    mojo = BitConverter.ToString(SHA512.HashData(Encoding.Unicode.GetBytes(mojoSalt + password))),
    mojoMd5 = BitConverter.ToString(MD5.HashData(utf16)),
    spring55 = Spring(salt[..8], 185_000, HashAlgorithmName.SHA1),
    spring58 = Spring(salt, 310_000, HashAlgorithmName.SHA256),
}, new JsonSerializerOptions { WriteIndented = true, Encoder = System.Text.Encodings.Web.JavaScriptEncoder.UnsafeRelaxedJsonEscaping }));
