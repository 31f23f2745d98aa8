project_name_override: lifebayes-client
package_name_override: lifebayes_client
# Plain strings for `kind` and `family`, not a class for each.
literal_enums: true
