/* namespaces.h - the XML namespaces that the OGC's services share. */
#pragma once

#define OGC_SCHEMAS "http://schemas.opengis.net/"

#define NAMESPACE_OGC "http://www.opengis.net/ogc"
#define NAMESPACE_OWS_1_0 "http://www.opengis.net/ows"
#define NAMESPACE_OWS_1_1 "http://www.opengis.net/ows/1.1"
#define NAMESPACE_XLINK "http://www.w3.org/1999/xlink"
#define NAMESPACE_XSD "http://www.w3.org/2001/XMLSchema"
#define NAMESPACE_XSI "http://www.w3.org/2001/XMLSchema-instance"
