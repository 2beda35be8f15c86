<?php
// Calls an operation of the WSDL by name with PHP's SoapClient, and prints the reply. Reads its job as JSON.
$job = json_decode(stream_get_contents(STDIN));
$client = new SoapClient($job->wsdl, [
    'soap_version' => SOAP_1_2,
    'cache_wsdl' => WSDL_CACHE_NONE,
    'stream_context' => stream_context_create(['ssl' => ['cafile' => $job->ca]]),
]);
$client->__setSoapHeaders(new SoapHeader($job->wsse, 'Security', new SoapVar($job->security, XSD_ANYXML), true));
try {
    $reply = $client->{$job->operation}(['any' => $job->parts]);
    $response = $reply->RequestSecurityTokenResponse ?? $reply;
    echo json_encode(['parts' => $response->any]);
} catch (SoapFault $fault) {
    echo json_encode(['fault' => $fault->faultstring]);
}
