/* Asks for a SAML token with gSOAP's WS-Trust plug-in, which also verifies it. Prints the user, or the fault.
   Arguments: endpoint, file of trusted certificates, realm, user, saml11 or saml2. The password is on standard input. */
#include "wsaapi.h"
#include "wsseapi.h"
#include "wstapi.h"
#include "wst.nsmap"

int main(int argc, char **argv)
{
  char password[256];
  saml1__AssertionType *saml1 = NULL;
  saml2__AssertionType *saml2 = NULL;
  struct soap *soap = soap_new1(SOAP_XML_CANONICAL | SOAP_C_UTFSTRING);
  int is_saml2 = argc == 6 && !strcmp(argv[5], "saml2");

  if (argc != 6 || !fgets(password, sizeof password, stdin)) return 2;
  soap_register_plugin(soap, soap_wsa);
  soap_register_plugin(soap, soap_wsse);
  if (soap_ssl_client_context(soap, SOAP_SSL_DEFAULT, NULL, NULL, argv[2], NULL, NULL) ||
      soap_wst_request_saml_token(soap, argv[1], 2, argv[3], argv[4], password, is_saml2 ? NULL : &saml1,
                                  is_saml2 ? &saml2 : NULL)) {
    soap_print_fault(soap, stdout);
    return 1;
  }
  if (saml2) puts(saml2->saml2__Subject->saml2__NameID->__item);
  if (saml1)
    puts(saml1->__union_AssertionType[0].saml1__AttributeStatement->saml1__Subject->saml1__NameIdentifier->__item);
  return !saml1 && !saml2;
}
