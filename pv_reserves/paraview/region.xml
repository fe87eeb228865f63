<ProxyGroup name="filters">
  <SourceProxy name="ReservesRegion" label="Movable Region" class="pv_reserves.paraview.region.Region" si_class="vtkSIPythonSourceProxy">
    <Documentation short_help="A box, or one side of a plane, to flag blocks with." long_help="A box, or one side of a plane, to flag blocks with.">Move its handles and press Apply. Give it to Flag By Wireframe, and that flag to Grade Tonnage as the proportion.</Documentation>
    <InputProperty name="Input" command="SetInputConnection">
      <ProxyGroupDomain name="groups"><Group name="sources" /><Group name="filters" /></ProxyGroupDomain>
      <DataTypeDomain name="input_type"><DataType value="vtkDataSet" /></DataTypeDomain>
      <Documentation>The block model, around which the region starts.</Documentation>
    </InputProperty>
    <StringVectorProperty name="Shape" command="SetShape" number_of_elements="1" default_values="box">
      <StringListDomain name="choices"><String value="box" /><String value="plane" /></StringListDomain>
      <Documentation>A box, or the ground behind a plane, which is the side that its arrow points away from.</Documentation>
    </StringVectorProperty>
    <DoubleVectorProperty name="Position" command="SetPosition" number_of_elements="3" default_values="0 0 0">
      <BoundsDomain name="range" default_mode="min"><RequiredProperties><Property name="Input" function="Input" /></RequiredProperties></BoundsDomain>
    </DoubleVectorProperty>
    <DoubleVectorProperty name="Rotation" command="SetRotation" number_of_elements="3" default_values="0 0 0" />
    <DoubleVectorProperty name="Length" command="SetLength" number_of_elements="3" default_values="1 1 1">
      <BoundsDomain name="range" mode="extents" default_mode="max"><RequiredProperties><Property name="Input" function="Input" /></RequiredProperties></BoundsDomain>
    </DoubleVectorProperty>
    <IntVectorProperty name="UseReferenceBounds" command="SetUseReferenceBounds" number_of_elements="1" default_values="0">
      <BooleanDomain name="bool" />
    </IntVectorProperty>
    <DoubleVectorProperty name="Bounds" command="SetBounds" number_of_elements="6" default_values="0 1 0 1 0 1" />
    <DoubleVectorProperty name="Origin" command="SetOrigin" number_of_elements="3" default_values="0 0 0">
      <BoundsDomain name="range" default_mode="mid"><RequiredProperties><Property name="Input" function="Input" /></RequiredProperties></BoundsDomain>
    </DoubleVectorProperty>
    <DoubleVectorProperty name="Normal" command="SetNormal" number_of_elements="3" default_values="0 0 -1" />
    <PropertyGroup label="Box" panel_widget="InteractiveBox">
      <Property function="Position" name="Position" />
      <Property function="Rotation" name="Rotation" />
      <Property function="Scale" name="Length" />
      <Property function="UseReferenceBounds" name="UseReferenceBounds" />
      <Property function="ReferenceBounds" name="Bounds" />
      <Property function="Input" name="Input" />
      <Hints><PropertyWidgetDecorator type="GenericDecorator" mode="visibility" property="Shape" value="box" /></Hints>
    </PropertyGroup>
    <PropertyGroup label="Plane" panel_widget="InteractivePlane">
      <Property function="Origin" name="Origin" />
      <Property function="Normal" name="Normal" />
      <Property function="Input" name="Input" />
      <Hints><PropertyWidgetDecorator type="GenericDecorator" mode="visibility" property="Shape" value="plane" /></Hints>
    </PropertyGroup>
    <Hints><ShowInMenu category="Reserves 8: Reserves" /><Visibility replace_input="0" /></Hints>
  </SourceProxy>
  <SourceProxy name="ReservesTonnageCaption" label="Tonnage Caption" class="pv_reserves.paraview.region.TonnageCaption" si_class="vtkSIPythonSourceProxy">
    <Documentation short_help="Write the total of some grade-tonnage tables in the 3-D view." long_help="Write the total of some grade-tonnage tables in the 3-D view.">Select the Grade Tonnage of each domain. The tables must be of different ground.</Documentation>
    <InputProperty name="Input" command="AddInputConnection" clean_command="RemoveAllInputs" multiple_input="1">
      <ProxyGroupDomain name="groups"><Group name="sources" /><Group name="filters" /></ProxyGroupDomain>
      <DataTypeDomain name="input_type"><DataType value="vtkTable" /></DataTypeDomain>
    </InputProperty>
    <DoubleVectorProperty name="Cutoff" command="SetCutoff" number_of_elements="1" default_values="0">
      <Documentation>One of the cutoffs of the tables.</Documentation>
    </DoubleVectorProperty>
    <StringVectorProperty name="Title" command="SetTitle" number_of_elements="1" default_values="Total" />
    <Hints>
      <ShowInMenu category="Reserves 8: Reserves" />
      <Visibility replace_input="0" />
      <OutputPort index="0" name="Output0" type="text" />
    </Hints>
  </SourceProxy>
</ProxyGroup>
