<?xml version="1.0" encoding="UTF-8"?>
<!-- For a layer of polygons with the fields `name` and `continent`: a colour for some categories,
     another for the rest, and names once there is room. docs/styling.md lists what else works. -->
<StyledLayerDescriptor version="1.0.0" xmlns="http://www.opengis.net/sld"
                       xmlns:ogc="http://www.opengis.net/ogc">
  <NamedLayer>
    <Name>countries</Name>
    <UserStyle>
      <Title>Countries by continent</Title>
      <FeatureTypeStyle>
        <Rule>
          <Title>Africa</Title>
          <ogc:Filter>
            <ogc:PropertyIsEqualTo>
              <ogc:PropertyName>continent</ogc:PropertyName>
              <ogc:Literal>Africa</ogc:Literal>
            </ogc:PropertyIsEqualTo>
          </ogc:Filter>
          <PolygonSymbolizer>
            <Fill><CssParameter name="fill">#f2d9a6</CssParameter></Fill>
          </PolygonSymbolizer>
        </Rule>
        <Rule>
          <Title>The Americas</Title>
          <ogc:Filter>
            <ogc:PropertyIsLike wildCard="*" singleChar="." escape="!">
              <ogc:PropertyName>continent</ogc:PropertyName>
              <ogc:Literal>*America</ogc:Literal>
            </ogc:PropertyIsLike>
          </ogc:Filter>
          <PolygonSymbolizer>
            <Fill><CssParameter name="fill">#c9e2b8</CssParameter></Fill>
          </PolygonSymbolizer>
        </Rule>
        <Rule>
          <Title>Elsewhere</Title>
          <ElseFilter/>
          <PolygonSymbolizer>
            <Fill><CssParameter name="fill">#e4e0ec</CssParameter></Fill>
          </PolygonSymbolizer>
        </Rule>
      </FeatureTypeStyle>

      <!-- A second pass, so that no fill covers a neighbour's border. -->
      <FeatureTypeStyle>
        <Rule>
          <Title>Border</Title>
          <LineSymbolizer>
            <Stroke>
              <CssParameter name="stroke">#8a8494</CssParameter>
              <CssParameter name="stroke-width">0.7</CssParameter>
              <CssParameter name="stroke-linejoin">round</CssParameter>
            </Stroke>
          </LineSymbolizer>
        </Rule>
        <Rule>
          <MaxScaleDenominator>150000000</MaxScaleDenominator>
          <TextSymbolizer>
            <Label><ogc:PropertyName>name</ogc:PropertyName></Label>
            <Font>
              <CssParameter name="font-family">Noto Sans</CssParameter>
              <CssParameter name="font-size">12</CssParameter>
            </Font>
            <Halo><Radius>1.5</Radius></Halo>
            <Fill><CssParameter name="fill">#3a3644</CssParameter></Fill>
            <VendorOption name="autoWrap">90</VendorOption>
          </TextSymbolizer>
        </Rule>
      </FeatureTypeStyle>
    </UserStyle>
  </NamedLayer>
</StyledLayerDescriptor>
